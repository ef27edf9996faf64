//! A team of threads that shares out jobs of a few microseconds.
//!
//! The calling thread leads: it posts a job and starts on its own share. Helpers spin between
//! jobs, since a fork and join would cost as much as a small sweep, and sleep when none comes.

mod cores;
mod placement;
mod running;
mod shares;
pub(super) mod spin;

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
    placement::Placement,
    running::Process,
    shares::{Job, Shares},
    spin::pause,
};
use super::with_default_fenv;

/// Several parts a thread let a fast thread relieve a slow one.
pub(super) const MAX_PARTS_PER_THREAD: usize = 8;
const MAX_THREADS: usize = 1024;
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(300);
/// Counting the cores is a system call, which would be a tenth of a small job.
const JOBS_PER_COUNT: usize = 32;

pub(super) struct ThreadPool {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
    /// Where the helpers live. The child of a fork inherits the team, but not its threads.
    process: Process,
    jobs: usize,
    /// The helpers that get a share of the current job, and those of them that must be woken.
    chosen: Vec<usize>,
    sleepers: Vec<usize>,
}

/// What the leader and its helpers have in common.
struct Board {
    shares: Shares,
    seats: Box<[Seat]>,
    /// The cores that the leader may use, as last counted.
    cores: AtomicUsize,
    dismissed: AtomicBool,
}

#[derive(Default)]
struct Seat {
    awake: AtomicBool,
    placement: Placement,
}

impl ThreadPool {
    /// A team of `threads`, the caller included, or of as many as the system grants.
    pub fn new(threads: usize) -> Self {
        let wanted = threads.clamp(1, MAX_THREADS) - 1;
        let board = Arc::new(Board {
            shares: Shares::new(wanted),
            seats: (0..wanted).map(|_| Seat::default()).collect(),
            cores: if wanted == 0 { 1 } else { cores::survey() }.into(),
            dismissed: false.into(),
        });
        let start = |helper: usize| {
            let own_board = Arc::clone(&board);
            let builder = thread::Builder::new().name(format!("spgsolve-{}", helper + 1));
            let thread = builder
                .spawn(move || with_default_fenv(|| own_board.serve(helper)))
                .ok()?;
            board.seats[helper].placement.bar_current_core(&thread);
            Some(thread)
        };
        Self {
            process: Process::current(),
            helpers: (0..wanted).map_while(start).collect(),
            board,
            jobs: 0,
            chosen: Vec::with_capacity(wanted),
            sleepers: Vec::with_capacity(wanted),
        }
    }

    /// The size of the team, for which work is cut up.
    pub fn threads(&self) -> usize {
        self.helpers.len() + 1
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
    pub fn run(&mut self, parts: usize, job: Job<'_>) {
        if parts <= 1 || self.helpers.is_empty() {
            return (0..parts).for_each(job);
        }
        if self.process != Process::current() {
            *self = Self::new(self.threads());
        }
        self.choose_helpers(parts - 1);
        if self.chosen.is_empty() {
            return (0..parts).for_each(job);
        }
        let wake = || self.sleepers.iter().for_each(|&helper| self.wake(helper));
        // SAFETY: only the team leads these shares, and it is borrowed mutably.
        unsafe { self.board.shares.lead(&self.chosen, parts, job, wake) };
    }

    /// Takes helpers that are awake, and sleeping ones while there are free cores for them.
    fn choose_helpers(&mut self, most: usize) {
        let board = &*self.board;
        self.jobs = self.jobs.wrapping_add(1);
        if self.jobs.is_multiple_of(JOBS_PER_COUNT) {
            let cores = cores::count();
            // A store would take the line out of every helper's cache.
            if board.cores.load(Relaxed) != cores {
                board.cores.store(cores, Relaxed);
            }
        }
        self.chosen.clear();
        self.sleepers.clear();
        for (helper, seat) in board.seats[..self.helpers.len()].iter().enumerate() {
            if self.chosen.len() == most {
                break;
            } else if seat.awake.load(Acquire) {
                self.chosen.push(helper);
            } else if running::take_core(board.cores.load(Relaxed)) {
                self.chosen.push(helper);
                self.sleepers.push(helper);
            }
        }
    }

    fn wake(&self, helper: usize) {
        let (seat, thread) = (&self.board.seats[helper], &self.helpers[helper]);
        seat.placement.bar_current_core(thread);
        seat.awake.store(true, Release);
        thread.thread().unpark();
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        if self.process == Process::current() {
            self.board.dismissed.store(true, Release);
            self.helpers
                .iter()
                .for_each(|helper| helper.thread().unpark());
            // The host may unload the library next, and then no thread may be in its code.
            self.helpers.drain(..).for_each(|helper| _ = helper.join());
        } else {
            // After a fork these handles are stale, and may by now stand for other threads.
            self.helpers.drain(..).for_each(mem::forget);
        }
    }
}

impl Board {
    /// A helper's whole life.
    fn serve(&self, helper: usize) {
        let seat = &self.seats[helper];
        loop {
            // Read first: once it is set, nobody will wake this helper again.
            let dismissed = self.dismissed.load(Acquire);
            if seat.awake.load(Acquire) {
                seat.placement.lift_bar();
                self.help_until_idle(helper);
                running::free_core();
                seat.awake.store(false, Release);
            } else if dismissed {
                return;
            } else {
                thread::park();
            }
        }
    }

    fn help_until_idle(&self, helper: usize) {
        let (mut spins, mut idle_since) = (0, None);
        while !self.dismissed.load(Relaxed) {
            if self.shares.help(helper) {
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
