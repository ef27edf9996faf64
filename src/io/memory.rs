//! Allocation that ends in a refusal, not an abort, when a file asks for too much.
//!
//! Linux grants memory that it does not have and kills the process on first use, so a large request
//! is first held against what the system, the control group and the address-space limit leave.

use std::fs;
use std::path::Path;

use rayon::prelude::*;

use super::error::{ReadError, Result, invalid};

/// Requests below this are not worth a look at the system, and this much is kept free for them.
const SMALL: u64 = 16 << 20;

/// Refuses unless `count` items of `size` bytes each fit in the memory to be had.
pub(super) fn check(count: u64, size: usize) -> Result<()> {
    let bytes = count.saturating_mul(size as u64);
    if bytes < SMALL {
        return Ok(());
    }
    match available() {
        Some(free) if bytes > free.saturating_sub(SMALL) => Err(shortage(bytes)),
        _ => Ok(()),
    }
}

/// Makes room for `more` items, doubling the capacity but not past the `expected` final length.
pub(super) fn grow<T>(vector: &mut Vec<T>, more: usize, expected: usize) -> Result<()> {
    let needed = vector.len().saturating_add(more);
    if needed <= vector.capacity() {
        return Ok(());
    }
    let extra = (2 * vector.capacity()).min(expected).max(needed) - vector.len();
    check(extra as u64, size_of::<T>())?;
    vector
        .try_reserve_exact(extra)
        .map_err(|_| shortage((extra as u64).saturating_mul(size_of::<T>() as u64)))
}

pub(super) fn append<T: Copy>(vector: &mut Vec<T>, items: &[T], expected: usize) -> Result<()> {
    grow(vector, items.len(), expected)?;
    vector.extend_from_slice(items);
    Ok(())
}

pub(super) fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    grow(&mut vector, len, len)?;
    Ok(vector)
}

/// `len` zeros, written in parallel so that the threads share the page faults.
pub(super) fn zeros<T: Copy + Default + Send>(len: usize) -> Result<Vec<T>> {
    let mut vector = with_capacity(len)?;
    vector.par_extend(rayon::iter::repeat_n(T::default(), len).with_min_len(1 << 16));
    Ok(vector)
}

fn shortage(bytes: u64) -> ReadError {
    invalid!(
        "not enough memory: the sizes in the file call for another {} MB; \
         check them, or run with more memory",
        bytes.div_ceil(1_000_000)
    )
}

/// The bytes that this process can still take, where the system tells.
fn available() -> Option<u64> {
    let system = number_after("/proc/meminfo", "MemAvailable:").map(|free| {
        let swap = number_after("/proc/meminfo", "SwapFree:").unwrap_or(0);
        (free + swap) * 1024
    });
    let address_space = number_after("/proc/self/limits", "Max address space").map(|limit| {
        limit.saturating_sub(number_after("/proc/self/status", "VmSize:").unwrap_or(0) * 1024)
    });
    [system, address_space, left_in_control_group()]
        .into_iter()
        .flatten()
        .min()
}

/// The tightest limit on the way up from this process's group. Cached files do not count as used.
fn left_in_control_group() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let left_in = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let (root, limit_file, used_key) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            "memory" => (
                "/sys/fs/cgroup/memory",
                "memory.limit_in_bytes",
                "total_rss ",
            ),
            _ => return None,
        };
        let left = |group: &Path| {
            let folder = Path::new(root).join(group);
            let limit = number_after(folder.join(limit_file), "")?;
            let used = number_after(folder.join("memory.stat"), used_key).unwrap_or(0);
            Some(limit.saturating_sub(used))
        };
        Path::new(path).ancestors().filter_map(left).min()
    };
    groups.lines().filter_map(left_in).min()
}

fn number_after(file: impl AsRef<Path>, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}
