//! Counts the busy threads in the whole process: callers inside the library, and workers that are
//! awake.
//!
//! Workers stay awake only while there is a core for each busy thread, so that concurrent solves do
//! not spin against each other. A job only reads the count.

use std::{
    cell::Cell,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use crossbeam_utils::CachePadded;

use crate::kernel::fenv::DefaultFenv;

static RUNNING: CachePadded<AtomicUsize> = CachePadded::new(AtomicUsize::new(0));
static FORKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The process in whose count this thread is, if any.
    static COUNTED_IN: Cell<Option<ForkGeneration>> = const { Cell::new(None) };
}

/// Until it is dropped, the current thread counts as occupying a core, and computes in the default
/// floating-point environment. A thread counts once, however many of these it has nested.
pub(crate) struct Running {
    process: ForkGeneration,
    outer: Option<ForkGeneration>,
    _fenv: DefaultFenv,
}

impl Running {
    pub fn enter() -> Self {
        let process = ForkGeneration::current();
        let outer = COUNTED_IN.replace(Some(process));
        if outer != Some(process) {
            RUNNING.fetch_add(1, Relaxed);
        }
        Self {
            process,
            outer,
            _fenv: DefaultFenv::enter(),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        COUNTED_IN.set(self.outer);
        // A callback may have forked, and the child counts from zero.
        if self.outer != Some(self.process) && self.process == ForkGeneration::current() {
            free_core();
        }
    }
}

/// Counts one more thread, unless all of `cores` are occupied.
pub fn take_core(cores: usize) -> bool {
    let is_free = RUNNING.load(Relaxed) < cores;
    if is_free {
        RUNNING.fetch_add(1, Relaxed);
    }
    is_free
}

pub fn free_core() {
    RUNNING.fetch_sub(1, Relaxed);
}

pub fn exceeds(cores: usize) -> bool {
    RUNNING.load(Relaxed) > cores
}

/// Distinguishes a process from those that it was forked from, without the cost of `getpid`.
#[derive(Clone, Copy, PartialEq)]
pub struct ForkGeneration(usize);

impl ForkGeneration {
    pub fn current() -> Self {
        #[cfg(all(unix, not(miri)))]
        watch_for_forks();
        Self(FORKS.load(Relaxed))
    }
}

#[cfg(all(unix, not(miri)))]
fn watch_for_forks() {
    use std::{
        ffi::c_int,
        sync::atomic::{
            AtomicBool,
            Ordering::{Acquire, Release},
        },
    };

    type Handler = Option<extern "C" fn()>;
    unsafe extern "C" {
        fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> c_int;
    }

    /// Resets the count, because the child of a fork has none of the counted threads.
    extern "C" fn in_child() {
        RUNNING.store(0, Relaxed);
        FORKS.fetch_add(1, Relaxed);
    }

    // A fork could leave a `Once` locked for ever, and a handler that runs twice does no harm.
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHING.load(Acquire) {
        // SAFETY: the handler touches only atomics, as a child of a threaded process may.
        let is_watching = unsafe { pthread_atfork(None, None, Some(in_child)) } == 0;
        IS_WATCHING.store(is_watching, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_inside_a_solve_leaves_the_other_cores_free() {
        fn nest(depth: usize) {
            let _running = Running::enter();
            match depth {
                // Other tests occupy some cores too.
                0 => assert!(exceeds(0) && !exceeds(2000)),
                _ => nest(depth - 1),
            }
        }
        nest(3000);
    }
}
