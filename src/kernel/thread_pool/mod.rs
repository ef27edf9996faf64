//! A thread pool for jobs that take only a few microseconds.
//!
//! The calling thread posts a job and then works on it too. Its helpers spin between jobs, because
//! waking a thread costs as much as a small sweep. If no job comes for a while, they go back to the
//! threads that all pools share, in `workers.rs`, and sleep.

mod affinity;
mod cores;
mod running;
pub(super) mod spin;
mod work_queues;
mod workers;

use std::{
    sync::{
        Arc,
        atomic::{
            AtomicBool, AtomicUsize,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    time::{Duration, Instant},
};

pub use cores::default_threads;
#[cfg(feature = "mpi")]
pub(super) use cores::{CORE_SLOTS, fair_cores};
pub(crate) use running::Running;

use self::{
    spin::pause,
    work_queues::{PoolJob, WorkQueues},
    workers::{Assignment, SharedWorkers},
};

/// With several parts for each thread, a fast thread can steal work from a slow one.
pub(super) const MAX_PARTS_PER_THREAD: usize = 8;
const MAX_THREADS: usize = 1024;
/// How long a helper spins without a job before it sleeps.
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(300);
/// The cores are recounted once in this many jobs. Counting is a system call, which would take a
/// tenth of a small job's time.
const JOBS_PER_COUNT: usize = 32;

/// One solver's use of the process's threads. It has none if the caller works alone.
pub(super) struct ThreadPool(Option<Helpers>);

struct Helpers {
    state: Arc<PoolState>,
    workers: SharedWorkers,
    jobs: usize,
    /// The helpers that get a part of the current job, and those of them that must be woken.
    chosen: Vec<usize>,
    sleepers: Vec<usize>,
}

/// The state that the calling thread and its helpers share.
struct PoolState {
    work_queues: WorkQueues,
    /// For each helper, whether a thread has taken on its role.
    is_awake: Box<[AtomicBool]>,
    /// The number of cores that the calling thread may use, as last counted.
    cores: AtomicUsize,
    is_shut_down: AtomicBool,
}

impl ThreadPool {
    /// A pool of `threads`, including the caller.
    pub fn new(threads: usize) -> Self {
        let helpers = threads.clamp(1, MAX_THREADS).min(cores::rayon_limit()) - 1;
        Self((helpers > 0).then(|| Helpers {
            workers: SharedWorkers::claim(helpers),
            state: Arc::new(PoolState {
                work_queues: WorkQueues::new(helpers),
                is_awake: (0..helpers).map(|_| false.into()).collect(),
                cores: cores::count().into(),
                is_shut_down: false.into(),
            }),
            jobs: 0,
            chosen: Vec::with_capacity(helpers),
            sleepers: Vec::with_capacity(helpers),
        }))
    }

    /// The size of the pool, including the caller. Jobs are split for this many threads.
    pub fn threads(&self) -> usize {
        (self.0.as_ref()).map_or(1, |helpers| helpers.state.is_awake.len() + 1)
    }

    /// How many of the threads can work at once, on the cores that the caller has now.
    pub fn working_threads(&self) -> usize {
        match self.threads() {
            1 => 1,
            threads => threads.min(cores::count()).min(cores::rayon_limit()),
        }
    }

    /// Calls `job` exactly once for each of `0..parts`, and returns when all calls have. A panic in
    /// any of them is resumed here.
    pub fn run(&mut self, parts: usize, job: PoolJob<'_>) {
        if parts > 1 && (self.0.as_ref()).is_some_and(|helpers| helpers.workers.are_inherited()) {
            *self = Self::new(self.threads());
        }
        if let Some(helpers) = &mut self.0
            && parts > 1
            && helpers.choose(parts - 1)
        {
            let wake = || {
                helpers
                    .sleepers
                    .iter()
                    .for_each(|&helper| helpers.wake(helper))
            };
            // SAFETY: only this pool posts jobs to these queues, and it is borrowed mutably.
            unsafe { (helpers.state.work_queues).run_job(&helpers.chosen, parts, job, wake) };
        } else {
            (0..parts).for_each(job);
        }
    }
}

impl Helpers {
    /// Chooses up to `most` helpers: those that are awake, and sleeping ones while cores are free.
    /// Returns whether there are any.
    fn choose(&mut self, most: usize) -> bool {
        let state = &*self.state;
        self.jobs = self.jobs.wrapping_add(1);
        if self.jobs.is_multiple_of(JOBS_PER_COUNT) {
            let cores = cores::count();
            // Store only a change, since a store evicts the cache line from every helper's cache.
            if state.cores.load(Relaxed) != cores {
                state.cores.store(cores, Relaxed);
            }
        }
        let limit = cores::rayon_limit();
        self.chosen.clear();
        self.sleepers.clear();
        for (helper, is_awake) in state.is_awake.iter().enumerate().take(limit - 1) {
            if self.chosen.len() == most {
                break;
            } else if is_awake.load(Acquire) {
                self.chosen.push(helper);
            } else if running::take_core(state.cores.load(Relaxed).min(limit)) {
                self.chosen.push(helper);
                self.sleepers.push(helper);
            }
        }
        !self.chosen.is_empty()
    }

    /// If no thread is free, the caller will do this helper's parts.
    fn wake(&self, helper: usize) {
        self.state.is_awake[helper].store(true, Relaxed);
        if !self.workers.wake(self.state.clone(), helper) {
            self.state.release(helper);
        }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.state.is_shut_down.store(true, Relaxed);
    }
}

impl Assignment for PoolState {
    fn work(&self, helper: usize) {
        let (mut spins, mut idle_since) = (0, None);
        while !self.is_shut_down.load(Relaxed) {
            if self.work_queues.work(helper) {
                (spins, idle_since) = (0, None);
                if running::exceeds(self.cores.load(Relaxed)) {
                    return;
                }
            } else if pause(&mut spins)
                && idle_since.get_or_insert_with(Instant::now).elapsed() > IDLE_BEFORE_SLEEP
            {
                return;
            }
        }
    }

    fn release(&self, helper: usize) {
        running::free_core();
        self.is_awake[helper].store(false, Release);
    }
}
