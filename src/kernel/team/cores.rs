//! How many cores the calling thread has, and how many threads it should take.

use std::{
    env,
    sync::atomic::{
        AtomicU64, AtomicUsize,
        Ordering::{Acquire, Relaxed, Release},
    },
    thread,
    time::UNIX_EPOCH,
};

use super::placement::allowed_cores;

/// What limits the cores beside the thread's affinity, such as the quota of a control group.
static QUOTA: AtomicUsize = AtomicUsize::new(usize::MAX);

/// The most threads that a solver made now would take, without [`Options::threads`].
///
/// That is `RAYON_NUM_THREADS`, or else `OMP_NUM_THREADS`, but no more than the cores that the
/// calling thread may use. Of a list the first entry counts, and anything but a positive number is
/// ignored.
///
/// [`Options::threads`]: crate::Options::threads
pub fn default_threads() -> usize {
    let asked = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"]
        .into_iter()
        .find_map(|name| first_count(&env::var(name).ok()?));
    survey().min(asked.unwrap_or(usize::MAX))
}

/// Those of the whole machine, to whichever this process is bound.
#[cfg(feature = "mpi")]
pub fn machine_cores() -> usize {
    #[cfg(target_os = "linux")]
    // SAFETY: it has no conditions.
    if let Ok(online) = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }) {
        return online;
    }
    survey()
}

fn first_count(list: &str) -> Option<usize> {
    let first = list.split(',').next()?.trim();
    first.parse().ok().filter(|&count| count > 0)
}

/// The cores under the quota of the last [`survey`]. It allocates nothing and reads no file.
pub fn count() -> usize {
    under_quota(allowed_cores())
}

fn under_quota(allowed: Option<usize>) -> usize {
    allowed.unwrap_or(usize::MAX).min(QUOTA.load(Relaxed))
}

/// Like [`count`], but reads the quota afresh if the affinity has changed or a second has passed.
/// Reading it for every set-up would slow small ones.
pub fn survey() -> usize {
    static SURVEYED: AtomicU64 = AtomicU64::new(u64::MAX);
    let allowed = allowed_cores();
    let second = UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs());
    let occasion = second << 16 | allowed.unwrap_or(0) as u64;
    if SURVEYED.load(Acquire) != occasion {
        let available = thread::available_parallelism().map_or(1, usize::from);
        let is_affinity = allowed.is_some_and(|allowed| allowed <= available);
        QUOTA.store(if is_affinity { usize::MAX } else { available }, Relaxed);
        SURVEYED.store(occasion, Release);
    }
    under_quota(allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_a_positive_number_or_the_first_of_a_list() {
        for text in ["4", " 4 ", "4,2", "4 , 0"] {
            assert_eq!(first_count(text), Some(4), "{text}");
        }
        for text in ["", "0", "0,4", ",4", "-4", "4.5", "4x", "all"] {
            assert_eq!(first_count(text), None, "{text}");
        }
    }
}
