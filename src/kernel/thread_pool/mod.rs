//! A thread pool for jobs that take only a few microseconds.
//!
//! The calling thread posts a job and then works on it too. The workers spin between jobs, because
//! waking a thread costs as much as a small sweep, and sleep if no job comes for a while.

mod affinity;
mod cores;
mod running;
pub(super) mod spin;
mod work_queues;

use std::{
    mem,
    sync::{
        Arc,
        atomic::{
            AtomicBool, AtomicUsize,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

pub use cores::default_threads;
#[cfg(feature = "mpi")]
pub(super) use cores::{CORE_SLOTS, fair_cores};
pub(crate) use running::Running;

use self::{
    affinity::WorkerAffinity,
    running::ForkGeneration,
    spin::pause,
    work_queues::{PoolJob, WorkQueues},
};
use super::with_default_fenv;

/// With several parts for each thread, a fast thread can steal work from a slow one.
pub(super) const MAX_PARTS_PER_THREAD: usize = 8;
const MAX_THREADS: usize = 1024;
/// How long a worker spins without a job before it sleeps.
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(300);
/// The cores are recounted once in this many jobs. Counting is a system call, which would take a
/// tenth of a small job's time.
const JOBS_PER_COUNT: usize = 32;

pub(super) struct ThreadPool {
    state: Arc<PoolState>,
    workers: Vec<JoinHandle<()>>,
    /// The process in which the workers run. The child of a fork inherits the pool, but not its
    /// threads.
    process: ForkGeneration,
    jobs: usize,
    /// The workers that get a part of the current job, and those of them that must be woken.
    chosen: Vec<usize>,
    sleepers: Vec<usize>,
}

/// The state that the calling thread and the workers share.
struct PoolState {
    work_queues: WorkQueues,
    worker_states: Box<[WorkerState]>,
    /// The number of cores that the calling thread may use, as last counted.
    cores: AtomicUsize,
    is_shut_down: AtomicBool,
}

#[derive(Default)]
struct WorkerState {
    awake: AtomicBool,
    affinity: WorkerAffinity,
}

impl ThreadPool {
    /// A pool of `threads`, including the caller, or of as many as the system can start.
    pub fn new(threads: usize) -> Self {
        let wanted = threads.clamp(1, MAX_THREADS) - 1;
        let state = Arc::new(PoolState {
            work_queues: WorkQueues::new(wanted),
            worker_states: (0..wanted).map(|_| WorkerState::default()).collect(),
            cores: if wanted == 0 {
                1
            } else {
                cores::refresh_count()
            }
            .into(),
            is_shut_down: false.into(),
        });
        let start = |worker: usize| {
            let own_state = Arc::clone(&state);
            let builder = thread::Builder::new().name(format!("spgsolve-{}", worker + 1));
            let thread = builder
                .spawn(move || with_default_fenv(|| own_state.worker_loop(worker)))
                .ok()?;
            state.worker_states[worker]
                .affinity
                .exclude_current_core(&thread);
            Some(thread)
        };
        Self {
            process: ForkGeneration::current(),
            workers: (0..wanted).map_while(start).collect(),
            state,
            jobs: 0,
            chosen: Vec::with_capacity(wanted),
            sleepers: Vec::with_capacity(wanted),
        }
    }

    /// The size of the pool, including the caller. Jobs are split for this many threads.
    pub fn threads(&self) -> usize {
        self.workers.len() + 1
    }

    /// How many of the threads can work at once, on the cores that the caller has now.
    pub fn working_threads(&self) -> usize {
        match self.threads() {
            1 => 1,
            threads => threads.min(cores::count()),
        }
    }

    /// Calls `job` exactly once for each of `0..parts`, and returns when all calls have. A panic in
    /// any of them is resumed here.
    pub fn run(&mut self, parts: usize, job: PoolJob<'_>) {
        if parts <= 1 || self.workers.is_empty() {
            return (0..parts).for_each(job);
        }
        if self.process != ForkGeneration::current() {
            *self = Self::new(self.threads());
        }
        self.choose_workers(parts - 1);
        if self.chosen.is_empty() {
            return (0..parts).for_each(job);
        }
        let wake = || self.sleepers.iter().for_each(|&worker| self.wake(worker));
        // SAFETY: only this pool posts jobs to these queues, and it is borrowed mutably.
        unsafe {
            self.state
                .work_queues
                .run_job(&self.chosen, parts, job, wake)
        };
    }

    /// Chooses up to `most` workers: those that are awake, and sleeping ones while cores are free.
    fn choose_workers(&mut self, most: usize) {
        let state = &*self.state;
        self.jobs = self.jobs.wrapping_add(1);
        if self.jobs.is_multiple_of(JOBS_PER_COUNT) {
            let cores = cores::count();
            // Store only a change, since a store evicts the cache line from every worker's cache.
            if state.cores.load(Relaxed) != cores {
                state.cores.store(cores, Relaxed);
            }
        }
        self.chosen.clear();
        self.sleepers.clear();
        for (worker, worker_state) in state.worker_states[..self.workers.len()].iter().enumerate() {
            if self.chosen.len() == most {
                break;
            } else if worker_state.awake.load(Acquire) {
                self.chosen.push(worker);
            } else if running::take_core(state.cores.load(Relaxed)) {
                self.chosen.push(worker);
                self.sleepers.push(worker);
            }
        }
    }

    fn wake(&self, worker: usize) {
        let (worker_state, thread) = (&self.state.worker_states[worker], &self.workers[worker]);
        worker_state.affinity.exclude_current_core(thread);
        worker_state.awake.store(true, Release);
        thread.thread().unpark();
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        if self.process == ForkGeneration::current() {
            self.state.is_shut_down.store(true, Release);
            self.workers
                .iter()
                .for_each(|worker| worker.thread().unpark());
            // The host may unload the library next, and then no thread may be in its code.
            self.workers.drain(..).for_each(|worker| _ = worker.join());
        } else {
            // After a fork these handles are stale, and may by now stand for other threads.
            self.workers.drain(..).for_each(mem::forget);
        }
    }
}

impl PoolState {
    /// Runs on a worker's thread until the pool shuts down.
    fn worker_loop(&self, worker: usize) {
        let worker_state = &self.worker_states[worker];
        loop {
            // Read this flag first: once it is set, nobody will wake this worker again.
            let is_shut_down = self.is_shut_down.load(Acquire);
            if worker_state.awake.load(Acquire) {
                worker_state.affinity.restore();
                self.work_until_idle(worker);
                running::free_core();
                worker_state.awake.store(false, Release);
            } else if is_shut_down {
                return;
            } else {
                thread::park();
            }
        }
    }

    fn work_until_idle(&self, worker: usize) {
        let (mut spins, mut idle_since) = (0, None);
        while !self.is_shut_down.load(Relaxed) {
            if self.work_queues.work(worker) {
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
}
