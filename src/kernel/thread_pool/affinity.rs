//! Moves a worker off the calling thread's core, to another that the caller may use.
//!
//! Linux may start or wake a thread on the busy core that asked for it, and move it only
//! milliseconds later, which is longer than many solves. So the caller removes its own core from
//! the worker's affinity mask, and the worker restores the mask as soon as it runs. No mask is
//! stored, because the host program may change it at any time.

#[cfg(not(all(target_os = "linux", not(miri))))]
pub use elsewhere::*;
#[cfg(all(target_os = "linux", not(miri)))]
pub use linux::*;

#[cfg(not(all(target_os = "linux", not(miri))))]
mod elsewhere {
    #[derive(Default)]
    pub struct WorkerAffinity(());

    impl WorkerAffinity {
        pub fn exclude_current_core(&self, _worker: &std::thread::JoinHandle<()>) {}

        pub fn restore(&self) {}
    }

    pub fn allowed_cores() -> Option<usize> {
        None
    }

    #[cfg(feature = "mpi")]
    pub fn allowed_set<const N: usize>() -> Option<[bool; N]> {
        None
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
mod linux {
    use std::{
        mem,
        os::unix::thread::JoinHandleExt,
        sync::atomic::{AtomicI32, Ordering::Relaxed},
        thread::JoinHandle,
    };

    const THIS_THREAD: libc::pid_t = 0;

    #[derive(Default)]
    pub struct WorkerAffinity {
        /// The ID of the thread that last woke the worker. It can change, since a solver can move
        /// between threads.
        caller: AtomicI32,
    }

    impl WorkerAffinity {
        /// Removes the calling thread's core from the mask of `worker`, which must belong to this
        /// process.
        pub fn exclude_current_core(&self, worker: &JoinHandle<()>) {
            let Some(mut cores) = affinity_of(THIS_THREAD) else {
                return;
            };
            // SAFETY: the core is checked to lie in the set, and the thread is neither joined nor
            // detached. An empty set is refused and changes nothing.
            unsafe {
                self.caller
                    .store(libc::syscall(libc::SYS_gettid) as libc::pid_t, Relaxed);
                let current = libc::sched_getcpu();
                if usize::try_from(current).is_ok_and(|core| core < 8 * size_of_val(&cores)) {
                    libc::CPU_CLR(current as usize, &mut cores);
                    libc::pthread_setaffinity_np(
                        worker.as_pthread_t() as _,
                        size_of_val(&cores),
                        &cores,
                    );
                }
            }
        }

        /// Called by the worker, to adopt the affinity mask that its caller has now.
        pub fn restore(&self) {
            let caller = self.caller.load(Relaxed);
            let mut wanted = affinity_of(caller);
            while let Some(cores) = wanted {
                // SAFETY: the call is given the set's size.
                unsafe { libc::sched_setaffinity(THIS_THREAD, size_of_val(&cores), &cores) };
                // The host may have moved both threads meanwhile, and that must not be undone.
                // SAFETY: it only compares two sets.
                wanted = affinity_of(caller).filter(|now| !unsafe { libc::CPU_EQUAL(now, &cores) });
            }
        }
    }

    /// How many cores the calling thread may run on, if the system reports it.
    pub fn allowed_cores() -> Option<usize> {
        // SAFETY: it only counts a set's bits.
        let count = unsafe { libc::CPU_COUNT(&affinity_of(THIS_THREAD)?) };
        usize::try_from(count).ok().filter(|&count| count > 0)
    }

    /// For each core, whether the calling thread may run on it.
    #[cfg(feature = "mpi")]
    pub fn allowed_set<const N: usize>() -> Option<[bool; N]> {
        let cores = affinity_of(THIS_THREAD)?;
        // SAFETY: the core is checked to lie in the set.
        let has = |core| core < 8 * size_of_val(&cores) && unsafe { libc::CPU_ISSET(core, &cores) };
        Some(std::array::from_fn(has))
    }

    fn affinity_of(thread: libc::pid_t) -> Option<libc::cpu_set_t> {
        // SAFETY: a set is plain bits, and the call is given its size.
        unsafe {
            let mut cores = mem::zeroed();
            (libc::sched_getaffinity(thread, size_of::<libc::cpu_set_t>(), &mut cores) == 0)
                .then_some(cores)
        }
    }
}
