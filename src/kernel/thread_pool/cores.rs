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

use super::affinity::allowed_cores;

/// Any limit on the number of cores other than the thread's affinity, such as a control group's
/// quota.
static QUOTA: AtomicUsize = AtomicUsize::new(usize::MAX);

/// The most threads that a solver made now would take, without [`Options::threads`].
///
/// That is `RAYON_NUM_THREADS`, or else `OMP_NUM_THREADS`, but no more than the cores that the
/// calling thread may use, or the size of the rayon pool to which it belongs. Of a list the first entry counts, and anything but a positive number is
/// ignored.
///
/// [`Options::threads`]: crate::Options::threads
pub fn default_threads() -> usize {
    let asked = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"]
        .into_iter()
        .find_map(|name| first_count(&env::var(name).ok()?));
    refresh_count()
        .min(asked.unwrap_or(usize::MAX))
        .min(rayon_limit())
}

/// The size of the rayon pool in which the calling thread works, or no limit outside of one.
#[inline]
pub fn rayon_limit() -> usize {
    // Outside a pool, asking for the size would start the global one.
    rayon::current_thread_index().map_or(usize::MAX, |_| rayon::current_num_threads())
}

/// The number of cores that an affinity mask can name.
#[cfg(feature = "mpi")]
pub const CORE_SLOTS: usize = 1024;

/// The number of cores that fall to this process, as one of `processes` on the machine, which also
/// share any quota. `add_up` must sum an array over those processes.
#[cfg(feature = "mpi")]
pub fn fair_cores<E>(
    processes: usize,
    add_up: impl FnOnce(&[f64; CORE_SLOTS]) -> Result<[f64; CORE_SLOTS], E>,
) -> Result<usize, E> {
    let (own, cores) = (super::affinity::allowed_set(), refresh_count());
    let own = own.unwrap_or_else(|| std::array::from_fn(|core| core < cores));
    let users = add_up(&own.map(f64::from))?;
    let quota = QUOTA.load(Relaxed) / processes;
    Ok(share_of(&own, &users).min(quota).max(1))
}

/// A process's number of cores, where each of its `own` cores counts as one over the number of that
/// core's `users`.
#[cfg(any(feature = "mpi", test))]
fn share_of(own: &[bool], users: &[f64]) -> usize {
    let parts = own.iter().zip(users).filter(|(is_own, _)| **is_own);
    // Six sixths must not round down to none.
    (parts.map(|(_, users)| 1.0 / users).sum::<f64>() + 1e-9) as usize
}

fn first_count(list: &str) -> Option<usize> {
    let first = list.split(',').next()?.trim();
    first.parse().ok().filter(|&count| count > 0)
}

/// The number of usable cores, with the quota that [`refresh_count`] last read. It allocates
/// nothing and reads no file.
pub fn count() -> usize {
    under_quota(allowed_cores())
}

fn under_quota(allowed: Option<usize>) -> usize {
    allowed.unwrap_or(usize::MAX).min(QUOTA.load(Relaxed))
}

/// Like [`count`], but reads the quota afresh if the affinity has changed or a second has passed.
/// Reading it for every set-up would slow small ones.
pub fn refresh_count() -> usize {
    static LAST_REFRESH: AtomicU64 = AtomicU64::new(u64::MAX);
    let allowed = allowed_cores();
    let second = UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs());
    let key = second << 16 | allowed.unwrap_or(0) as u64;
    if LAST_REFRESH.load(Acquire) != key {
        let available = thread::available_parallelism().map_or(1, usize::from);
        let is_affinity = allowed.is_some_and(|allowed| allowed <= available);
        QUOTA.store(if is_affinity { usize::MAX } else { available }, Relaxed);
        LAST_REFRESH.store(key, Release);
    }
    under_quota(allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn processes_share_the_cores_to_which_they_are_bound() {
        let work_queues = |sets: &[std::ops::Range<usize>]| -> Vec<usize> {
            let users = |core| sets.iter().filter(|set| set.contains(&core)).count() as f64;
            let users: Vec<_> = (0..64).map(users).collect();
            let own = |k: usize| Vec::from_iter((0..64).map(|core| sets[k].contains(&core)));
            (0..sets.len()).map(|k| share_of(&own(k), &users)).collect()
        };
        assert_eq!(work_queues(&[0..64, 0..64, 0..64]), [21; 3]);
        // A scheduler has granted a part of the machine.
        assert_eq!(work_queues(&[8..16, 8..16]), [4; 2]);
        assert_eq!(work_queues(&vec![0..6; 6]), [1; 6]);
        // They are bound to sockets, or to cores of their own.
        assert_eq!(work_queues(&[0..32, 32..64, 0..32]), [16, 32, 16]);
        assert_eq!(work_queues(&[0..60, 60..64]), [60, 4]);
    }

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
