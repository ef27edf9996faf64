//! The memory that this process can still allocate, on systems that report it.

use std::{fs, path::Path};

use super::scoped::Scoped;

thread_local!(static LOCAL_PROCESSES: Scoped<usize> = const { Scoped::new() });

#[cfg(test)]
thread_local!(static MOCK_ROOT: std::cell::RefCell<Option<tempfile::TempDir>> = const { std::cell::RefCell::new(None) });

/// Runs `work`, which this many `processes` on the machine run at once. All of them see the same
/// free memory, so each may count only on an equal part of it.
pub(crate) fn sharing_memory<T>(processes: usize, work: impl FnOnce() -> T) -> T {
    LOCAL_PROCESSES.with(|local_processes| local_processes.hold(Some(&processes), work))
}

/// The number of processes that share the free memory, including this one.
pub(super) fn local_processes() -> u64 {
    LOCAL_PROCESSES.with(|local_processes| {
        local_processes.read(|count| count.map_or(1, |&count| count as u64))
    })
}

/// This process's part of the memory that is free on the machine and in its control group.
#[cfg(feature = "io")]
pub(crate) fn left_in_memory() -> Option<u64> {
    Some(left_for_all()? / local_processes())
}

pub(super) fn left_for_all() -> Option<u64> {
    #[cfg(test)]
    if let Some(root) = MOCK_ROOT.with_borrow(|root| Some(root.as_ref()?.path().to_owned())) {
        return left_under(&root);
    }
    left_under(Path::new("/"))
}

#[cfg(feature = "io")]
pub(crate) fn left_in_address_space() -> Option<u64> {
    let limit = number_after("/proc/self/limits", "Max address space")?;
    let used = number_after("/proc/self/status", "VmSize:").unwrap_or(0);
    Some(limit.saturating_sub(used * 1024))
}

fn left_under(root: &Path) -> Option<u64> {
    let meminfo = fs::read_to_string(root.join("proc/meminfo")).unwrap_or_default();
    let machine = number_in(&meminfo, "MemAvailable:")
        .map(|free| (free + number_in(&meminfo, "SwapFree:").unwrap_or(0)) * 1024);
    machine.into_iter().chain(left_in_control_group(root)).min()
}

/// The least free memory in this process's control group and its ancestors. Cached files do not
/// count as used.
fn left_in_control_group(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let left_in = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, limit_file, used_key) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "anon "),
            "memory" => (
                "sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "total_rss ",
            ),
            _ => return None,
        };
        let left = |group: &Path| {
            let folder = root.join(mount).join(group);
            let limit = number_after(folder.join(limit_file), "")?;
            let used = number_after(folder.join("memory.stat"), used_key).unwrap_or(0);
            Some(limit.saturating_sub(used))
        };
        Path::new(path).ancestors().filter_map(left).min()
    };
    groups.lines().filter_map(left_in).min()
}

fn number_after(file: impl AsRef<Path>, key: &str) -> Option<u64> {
    number_in(&fs::read_to_string(file).ok()?, key)
}

fn number_in(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
fn mock(files: &[(&str, &str)]) {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let file = root.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }
    MOCK_ROOT.set(Some(root));
}

/// Makes this thread see a control group that has so many megabytes left.
#[cfg(test)]
pub(crate) fn mock_control_group(megabytes: u64) {
    mock(&[
        ("proc/self/cgroup", "0::/\n"),
        ("sys/fs/cgroup/memory.max", &(megabytes << 20).to_string()),
    ]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("proc/meminfo", "MemAvailable: 3 kB\nSwapFree: 1 kB\n");
        mock(&[]);
        assert_eq!(left_for_all(), None);
        mock(&[machine]);
        assert_eq!(left_for_all(), Some(4096));
        mock(&[
            machine,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "1000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 300\nfile 600\n"),
        ]);
        assert_eq!(left_for_all(), Some(700));
        mock(&[
            machine,
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n"),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "1000\n"),
            ("sys/fs/cgroup/memory/job/memory.stat", "total_rss 100\n"),
        ]);
        assert_eq!(left_for_all(), Some(900));
    }
}
