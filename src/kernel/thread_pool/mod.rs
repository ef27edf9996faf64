//! A team of threads that shares out jobs of a few microseconds.
//!
//! The calling thread leads: it posts a job and starts on its own share. Helpers spin between
//! jobs, since a fork and join would cost as much as a small sweep, and sleep when none comes.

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

/// Several parts a thread let a fast thread relieve a slow one.
pub(super) const MAX_PARTS_PER_THREAD: usize = 8;
const MAX_THREADS: usize = 1024;
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(300);
/// Counting the cores is a system call, which would be a tenth of a small job.
const JOBS_PER_COUNT: usize = 32;

pub(super) struct ThreadPool {
    state: Arc<PoolState>,
    workers: Vec<JoinHandle<()>>,
    /// Where the helpers live. The child of a fork inherits the team, but not its threads.
    process: ForkGeneration,
    jobs: usize,
    /// The helpers that get a share of the current job, and those of them that must be woken.
    chosen: Vec<usize>,
    sleepers: Vec<usize>,
}

/// What the leader and its helpers have in common.
struct PoolState {
    work_queues: WorkQueues,
    worker_states: Box<[WorkerState]>,
    /// The cores that the leader may use, as last counted.
    cores: AtomicUsize,
    is_shut_down: AtomicBool,
}

#[derive(Default)]
struct WorkerState {
    awake: AtomicBool,
    affinity: WorkerAffinity,
}

impl ThreadPool {
    /// A team of `threads`, the caller included, or of as many as the system grants.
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

    /// The size of the team, for which work is cut up.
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
        // SAFETY: only the team leads these shares, and it is borrowed mutably.
        unsafe {
            self.state
                .work_queues
                .run_job(&self.chosen, parts, job, wake)
        };
    }

    /// Takes helpers that are awake, and sleeping ones while there are free cores for them.
    fn choose_workers(&mut self, most: usize) {
        let state = &*self.state;
        self.jobs = self.jobs.wrapping_add(1);
        if self.jobs.is_multiple_of(JOBS_PER_COUNT) {
            let cores = cores::count();
            // A store would take the line out of every helper's cache.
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
    /// A helper's whole life.
    fn worker_loop(&self, worker: usize) {
        let worker_state = &self.worker_states[worker];
        loop {
            // Read first: once it is set, nobody will wake this helper again.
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
