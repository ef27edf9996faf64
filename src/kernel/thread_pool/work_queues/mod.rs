//! Work stealing for the parts of one job, with cache traffic that grows only linearly with the
//! number of threads.
//!
//! Each thread has a queue of parts on its own cache line, and takes them from the front. A worker
//! whose queue is empty steals from the back of a few neighbours' queues, which leaves the
//! neighbours the rows that are in their caches. Only the calling thread visits every queue, and it
//! takes whatever is left. So it never waits for a worker that is asleep, descheduled or yet to
//! start.

#[cfg(test)]
mod tests;

use std::{
    any::Any,
    ops::{Deref, Range},
    panic::{self, AssertUnwindSafe},
    ptr,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{
            AtomicPtr, AtomicU64, AtomicUsize,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
};

use crossbeam_utils::CachePadded;

use super::spin::pause;

/// A worker stops stealing when it has found this many queues empty.
const EMPTY_NEIGHBOURS: usize = 3;
const CALLER: usize = 0;

pub type PoolJob<'a> = &'a (dyn Fn(usize) + Sync);
type Panic = Box<dyn Any + Send>;

/// The calling thread's queue, followed by one for each worker. Tests use a `Q` that counts
/// accesses.
pub struct WorkQueues<Q = CachePadded<WorkQueue>> {
    queues: Box<[Q]>,
    panic: CachePadded<Mutex<Option<Panic>>>,
}

#[derive(Default)]
pub struct WorkQueue {
    /// The range of parts that nobody has claimed: its start in the low half, its end in the high.
    unclaimed: AtomicU64,
    unfinished: AtomicUsize,
    job: AtomicPtr<PoolJob<'static>>,
    /// Only threads with a number below this have parts of the job.
    threads: AtomicUsize,
}

#[derive(Clone, Copy)]
enum QueueEnd {
    Front,
    Back,
}

impl WorkQueue {
    /// Takes a part of whichever job is posted at this moment.
    fn claim(&self, end: QueueEnd) -> Option<usize> {
        // Signed, because threads that race for the last part push the ends past each other.
        let range = |word: u64| word as i32..(word >> 32) as i32;
        if range(self.unclaimed.load(Relaxed)).is_empty() {
            return None;
        }
        let part = match end {
            QueueEnd::Front => range(self.unclaimed.fetch_add(1, Acquire)).next(),
            QueueEnd::Back => range(self.unclaimed.fetch_sub(1 << 32, Acquire)).next_back(),
        };
        part.map(|part| part as usize)
    }
}

impl<Q: Deref<Target = WorkQueue> + Default> WorkQueues<Q> {
    pub fn new(workers: usize) -> Self {
        Self {
            queues: (0..=workers).map(|_| Q::default()).collect(),
            panic: CachePadded::default(),
        }
    }

    /// Divides `0..parts` between the caller and `workers`, which must ascend and be fewer than the
    /// parts. Returns when all parts are done, and resumes the panic of any part that panicked.
    ///
    /// # Safety
    ///
    /// No other call of this is under way, and `once_posted` does not panic.
    pub unsafe fn run_job(
        &self,
        workers: &[usize],
        parts: usize,
        job: PoolJob<'_>,
        once_posted: impl FnOnce(),
    ) {
        let threads = workers.last().map_or(1, |last| last + 2);
        assert!(workers.len() < parts && parts < 1 << 30);
        assert!(workers.is_sorted_by(|a, b| a < b) && threads <= self.queues.len());
        let post = |queue: &Q, parts: Range<usize>| {
            queue
                .job
                .store(ptr::from_ref(&job).cast_mut().cast(), Relaxed);
            queue.threads.store(threads, Relaxed);
            queue.unfinished.store(parts.len(), Relaxed);
            queue
                .unclaimed
                .store((parts.end as u64) << 32 | parts.start as u64, Release);
        };
        let start = |position: usize| (position * parts).div_ceil(workers.len() + 1);
        let (own, others) = (
            &self.queues[CALLER],
            workers.iter().map(|worker| &self.queues[worker + 1]),
        );
        for (position, queue) in (1..).zip(others.clone()) {
            post(queue, start(position)..start(position + 1));
        }
        // Part 0 is never queued, so a small job does not write to the caller's queue, which then
        // stays in every thread's cache.
        if start(1) > 1 {
            post(own, 1..start(1));
        }
        once_posted();

        self.call(job, 0);
        self.drain(own, QueueEnd::Front);
        for queue in others.clone().rev() {
            self.drain(queue, QueueEnd::Back);
        }
        let mut spins = 0;
        for queue in others.chain([own]) {
            while queue.unfinished.load(Acquire) != 0 {
                pause(&mut spins);
            }
        }
        let panic = self.lock_panic().take();
        if let Some(payload) = panic {
            panic::resume_unwind(payload);
        }
    }

    /// Runs a worker's own parts, and then steals from its neighbours. Returns false if its own
    /// queue was empty.
    pub fn work(&self, worker: usize) -> bool {
        let (thread, own) = (worker + 1, &self.queues[worker + 1]);
        let Some(threads) = self.drain(own, QueueEnd::Front) else {
            return false;
        };
        let mut empty = 0;
        for neighbour in (0..thread).rev().chain((thread + 1..threads).rev()) {
            empty += usize::from(
                self.drain(&self.queues[neighbour], QueueEnd::Back)
                    .is_none(),
            );
            if empty == EMPTY_NEIGHBOURS {
                break;
            }
        }
        true
    }

    /// Runs parts from a queue until it is empty. If there were any, returns the queue's `threads`.
    fn drain(&self, queue: &Q, end: QueueEnd) -> Option<usize> {
        let first = queue.claim(end)?;
        // SAFETY: `run_job` returns only after every part has been counted as finished. This part was
        // unclaimed, so the caller is still inside the call that posted it, and stays there, with
        // the job alive, until the count below. Until then, further parts are of the same job.
        let job = unsafe { *queue.job.load(Relaxed) };
        // Read now, while the line is in this core's cache.
        let threads = queue.threads.load(Relaxed);
        self.call(job, first);
        let mut done = 1;
        while let Some(part) = queue.claim(end) {
            self.call(job, part);
            done += 1;
        }
        queue.unfinished.fetch_sub(done, Release);
        Some(threads)
    }

    fn call(&self, job: PoolJob<'_>, part: usize) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| job(part))) {
            self.lock_panic().get_or_insert(payload);
        }
    }

    fn lock_panic(&self) -> MutexGuard<'_, Option<Panic>> {
        self.panic.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
