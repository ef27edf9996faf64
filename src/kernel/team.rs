//! A team of threads that shares out jobs of a few microseconds.
//!
//! The calling thread leads: it posts a job of several parts and starts on its own share. Helpers
//! live on a private rayon pool and spin between jobs, since a fork and join would cost as much as
//! a small sweep. Whoever runs out of work takes parts that nobody has claimed, so the leader never
//! waits for a helper that is asleep, descheduled or yet to start.

use std::{
    any::Any,
    hint,
    panic::{self, AssertUnwindSafe},
    ptr,
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{
            AtomicBool, AtomicPtr, AtomicU64, AtomicUsize,
            Ordering::{AcqRel, Acquire, Relaxed, Release},
        },
    },
    thread,
    time::{Duration, Instant},
};

use crossbeam_utils::{
    CachePadded,
    sync::{Parker, Unparker},
};

use super::placement::Placement;

/// Several parts a thread let a fast thread relieve a slow one.
pub(super) const MAX_PARTS_PER_THREAD: usize = 8;
const MAX_THREADS: usize = 1024;
const PART_BITS: u32 = 16;
const SPINS_PER_YIELD: u32 = 256;
const IDLE_BEFORE_SLEEP: Duration = Duration::from_micros(300);

/// Leaders at work and helpers awake, in the whole process. Helpers stay awake only while there
/// are cores for all of these, so that solves side by side do not spin against each other.
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Counts the current thread as occupying a core until it is dropped.
pub(crate) struct Running(());

impl Running {
    pub fn enter() -> Self {
        RUNNING.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, Relaxed);
    }
}

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Notice {
    /// The job's serial number above `PART_BITS`, and its number of parts below.
    ticket: AtomicU64,
    job: AtomicPtr<Job<'static>>,
    dismissed: AtomicBool,
}

struct Board {
    notice: CachePadded<Notice>,
    /// For each part, the last ticket under which it was claimed.
    claims: Box<[CachePadded<AtomicU64>]>,
    /// Parts that helpers have finished, over all jobs.
    helped: CachePadded<AtomicU64>,
    awake: Box<[AtomicBool]>,
    placements: Vec<Placement>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

pub(super) struct Team {
    board: Arc<Board>,
    alarms: Vec<Unparker>,
    serial: u64,
    helped: u64,
    _pool: Option<rayon::ThreadPool>,
}

impl Team {
    /// A team of `threads`, the caller included; of one, if the system refuses more.
    pub fn new(threads: usize) -> Self {
        let wanted = threads.clamp(1, MAX_THREADS) - 1;
        let mut placements = Vec::new();
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(wanted)
            .spawn_handler(|worker| {
                let thread =
                    thread::Builder::new().name(format!("spgsolve-{}", worker.index() + 1));
                let placement = Placement::new(thread.spawn(|| worker.run())?);
                placement.bar_current_core();
                placements.push(placement);
                Ok(())
            });
        let pool = (wanted > 0).then(|| builder.build().ok()).flatten();
        let helpers = pool.as_ref().map_or(0, |pool| pool.current_num_threads());
        let board = Arc::new(Board {
            notice: CachePadded::default(),
            claims: (0..(helpers + 1) * MAX_PARTS_PER_THREAD)
                .map(|_| CachePadded::default())
                .collect(),
            helped: CachePadded::default(),
            awake: (0..helpers).map(|_| AtomicBool::new(false)).collect(),
            placements,
            panic: Mutex::new(None),
        });
        let mut alarms = Vec::new();
        if let Some(pool) = &pool {
            let beds: Vec<_> = (0..helpers).map(|_| Parker::new()).collect();
            alarms.extend(beds.iter().map(|bed| bed.unparker().clone()));
            // A mutex only lets the beds be shared: each is locked once, by its own helper.
            let (board, beds) = (
                Arc::clone(&board),
                beds.into_iter().map(Mutex::new).collect::<Vec<_>>(),
            );
            pool.spawn_broadcast(move |context| {
                if let Ok(bed) = beds[context.index()].lock() {
                    board.serve(context.index(), &bed);
                }
            });
        }
        Self {
            board,
            alarms,
            serial: 0,
            helped: 0,
            _pool: pool,
        }
    }

    pub fn threads(&self) -> usize {
        self.alarms.len() + 1
    }

    /// Calls `job` exactly once for each of `0..parts`, and returns when all calls have. A panic in
    /// any of them is resumed here.
    pub fn run(&mut self, parts: usize, job: Job<'_>) {
        if parts <= 1 || parts > self.board.claims.len() || self.alarms.is_empty() {
            return (0..parts).for_each(job);
        }
        let board = &*self.board;
        self.serial += 1;
        let ticket = self.serial << PART_BITS | parts as u64;
        let erased = ptr::from_ref(&job).cast_mut().cast();
        board.notice.job.store(erased, Relaxed);
        board.notice.ticket.store(ticket, Release);
        self.wake_helpers(parts - 1);

        self.helped += parts as u64 - board.work(0, ticket);
        let mut spins = 0_u32;
        while board.helped.load(Acquire) != self.helped {
            pause(&mut spins);
        }
        let panic = board.lock_panic().take();
        if let Some(payload) = panic {
            panic::resume_unwind(payload);
        }
    }

    fn wake_helpers(&self, wanted: usize) {
        for (helper, awake) in self.board.awake.iter().enumerate().take(wanted) {
            if !awake.load(Acquire) {
                if RUNNING.load(Relaxed) >= cores() {
                    return;
                }
                RUNNING.fetch_add(1, Relaxed);
                self.board.placements[helper].bar_current_core();
                awake.store(true, Release);
                self.alarms[helper].unpark();
            }
        }
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.board.notice.dismissed.store(true, Release);
        self.alarms.iter().for_each(Unparker::unpark);
    }
}

impl Board {
    /// A helper's whole life.
    fn serve(&self, helper: usize, bed: &Parker) {
        loop {
            // Read first: once it is set, nobody will wake this helper again.
            let dismissed = self.notice.dismissed.load(Acquire);
            if self.awake[helper].load(Acquire) {
                self.placements[helper].lift_bar();
                self.help_until_idle(helper + 1);
                RUNNING.fetch_sub(1, Relaxed);
                self.awake[helper].store(false, Release);
            } else if dismissed {
                return;
            } else {
                bed.park();
            }
        }
    }

    fn help_until_idle(&self, thread: usize) {
        let (mut seen, mut spins, mut idle_since) = (0, 0, None);
        while !self.notice.dismissed.load(Relaxed) {
            let ticket = self.notice.ticket.load(Acquire);
            if ticket != seen {
                self.work(thread, ticket);
                (seen, spins, idle_since) = (ticket, 0, None);
                if RUNNING.load(Relaxed) > cores() {
                    return;
                }
            } else if pause(&mut spins)
                && idle_since.get_or_insert_with(Instant::now).elapsed() > IDLE_BEFORE_SLEEP
            {
                return;
            }
        }
    }

    /// Does this thread's share of a job, then whatever is left, from the far end so as to leave
    /// the others the rows that are in their caches. Returns the number of parts done.
    fn work(&self, thread: usize, ticket: u64) -> u64 {
        let parts = (ticket % (1 << PART_BITS)) as usize;
        let share = |thread: usize| (thread * parts).div_ceil(parts.min(self.awake.len() + 1));
        let (start, end) = (share(thread).min(parts), share(thread + 1).min(parts));
        let others = (0..start).rev().chain((end..parts).rev());
        let mut done = 0;
        for part in (start..end).chain(others) {
            let claim = &self.claims[part];
            let own = (start..end).contains(&part);
            if (!own && claim.load(Relaxed) >= ticket) || claim.fetch_max(ticket, AcqRel) >= ticket
            {
                continue;
            }
            // SAFETY: `run` returns only after every part has been claimed and finished. This part
            // was unclaimed, so the leader is still inside the `run` that posted `ticket`, and
            // stays there, with the job alive, until the part is counted below.
            let job = unsafe { *self.notice.job.load(Relaxed) };
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| job(part))) {
                self.lock_panic().get_or_insert(payload);
            }
            done += 1;
            if thread != 0 {
                self.helped.fetch_add(1, Release);
            }
        }
        done
    }

    fn lock_panic(&self) -> std::sync::MutexGuard<'_, Option<Box<dyn Any + Send>>> {
        self.panic.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One turn of a wait. Now and then it offers the core to another process, and returns true.
fn pause(spins: &mut u32) -> bool {
    *spins = spins.wrapping_add(1);
    let yields = spins.is_multiple_of(SPINS_PER_YIELD);
    if yields {
        thread::yield_now();
    } else {
        hint::spin_loop();
    }
    yields
}
