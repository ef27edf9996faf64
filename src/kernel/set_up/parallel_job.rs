//! Passes the current set-up on to the threads that run one of its parallel loops.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{
    attempt::{Attempt, CURRENT, checkpoint},
    stop_callback::has_stop_callback,
};
use crate::kernel::thread_pool::spin::pause;

pub(crate) struct ParallelJob<'a> {
    attempt: Option<&'a Attempt>,
    unstarted: AtomicUsize,
    unfinished: AtomicUsize,
}

impl ParallelJob<'_> {
    /// Calls `job`, which must hand each of its `count` parts to [`run`](Self::run).
    pub fn share(count: usize, job: impl FnOnce(&ParallelJob<'_>)) {
        CURRENT.with(|current| {
            current.read(|attempt| {
                job(&ParallelJob {
                    attempt,
                    unstarted: count.into(),
                    unfinished: count.into(),
                });
            });
        });
    }

    pub fn run(&self, part: impl FnOnce()) {
        struct Finish<'c>(&'c AtomicUsize);
        impl Drop for Finish<'_> {
            fn drop(&mut self) {
                self.0.fetch_sub(1, Relaxed);
            }
        }
        self.unstarted.fetch_sub(1, Relaxed);
        let finish = Finish(&self.unfinished);
        CURRENT.with(|current| {
            current.hold(self.attempt, || {
                checkpoint();
                part();
            });
        });
        drop(finish);
        if has_stop_callback() && self.unstarted.load(Relaxed) == 0 {
            self.poll_until_finished();
        }
    }

    /// Waits for the other parts while polling the stop callback. Only the calling thread may call
    /// that, and it would not do so while waiting inside the thread pool.
    fn poll_until_finished(&self) {
        let mut spins = 0;
        while self.unfinished.load(Relaxed) > 0 {
            if pause(&mut spins) {
                checkpoint();
            }
        }
    }
}
