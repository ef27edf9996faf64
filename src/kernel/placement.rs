//! Gets a helper onto another core than its leader's.
//!
//! Linux may start or wake a thread on the busy core that asked for it, and move it only
//! milliseconds later, which is longer than many solves. So the leader bars its own core to the
//! helper, which lifts the bar as soon as it runs.

#[cfg(all(target_os = "linux", not(miri)))]
pub(super) use linux::Placement;

#[cfg(not(all(target_os = "linux", not(miri))))]
pub(super) struct Placement;

#[cfg(not(all(target_os = "linux", not(miri))))]
impl Placement {
    pub fn new(_: std::thread::JoinHandle<()>) -> Self {
        Self
    }

    pub fn bar_current_core(&self) {}

    pub fn lift_bar(&self) {}
}

#[cfg(all(target_os = "linux", not(miri)))]
mod linux {
    use std::{mem, os::unix::thread::JoinHandleExt, process, thread::JoinHandle};

    pub struct Placement {
        /// Keeps the thread's identity valid, even after it has ended.
        thread: JoinHandle<()>,
        /// The cores that the thread inherited, if the system told them.
        cores: Option<libc::cpu_set_t>,
        /// In the child of a fork, the thread does not exist.
        process: u32,
    }

    impl Placement {
        /// Takes a thread that the current one has just spawned.
        pub fn new(thread: JoinHandle<()>) -> Self {
            // SAFETY: a set is plain bits, and the call is given its size.
            let cores = unsafe {
                let mut cores = mem::zeroed();
                (libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut cores) == 0)
                    .then_some(cores)
            };
            Self {
                thread,
                cores,
                process: process::id(),
            }
        }

        pub fn bar_current_core(&self) {
            let Some(mut cores) = self.cores.filter(|_| self.process == process::id()) else {
                return;
            };
            // SAFETY: the core is checked to lie in the set, and the thread is neither joined nor
            // detached. An empty set is refused and changes nothing.
            unsafe {
                let current = libc::sched_getcpu();
                if usize::try_from(current).is_ok_and(|core| core < 8 * size_of_val(&cores)) {
                    libc::CPU_CLR(current as usize, &mut cores);
                    libc::pthread_setaffinity_np(
                        self.thread.as_pthread_t() as _,
                        size_of_val(&cores),
                        &cores,
                    );
                }
            }
        }

        /// Called by the helper itself.
        pub fn lift_bar(&self) {
            if let Some(cores) = &self.cores {
                // SAFETY: the call is given the set's size.
                unsafe { libc::sched_setaffinity(0, size_of_val(cores), cores) };
            }
        }
    }
}
