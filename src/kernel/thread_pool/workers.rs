//! The one set of threads that all solvers of a process share.
//!
//! The threads end when the last solver is dropped, because the host may then unload the library.
//! That, and `fork`, is why they are not rayon's; docs/architecture.md has the comparison.

use std::{
    mem,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, Weak,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, Release},
        },
    },
    thread::{self, JoinHandle},
};

use super::{affinity::WorkerAffinity, cores, running::ForkGeneration, spin::pause};
use crate::kernel::with_default_fenv;

/// How often the lock on the shared set is tried. A fork can leave it locked for ever.
const LOCK_ATTEMPTS: usize = 10_000;

/// Work that a sleeping thread can be woken for.
pub trait Assignment: Send + Sync {
    /// Works as the helper with this number, until there is nothing to do.
    fn work(&self, helper: usize);

    /// Called when the thread is free for another assignment.
    fn release(&self, helper: usize);
}

/// A solver's claim on some of the process's threads.
pub struct SharedWorkers {
    set: Arc<WorkerSet>,
    count: usize,
}

struct WorkerSet {
    /// The process in which the threads run. The child of a fork inherits none of them.
    process: ForkGeneration,
    threads: Mutex<Threads>,
}

#[derive(Default)]
struct Threads {
    all: Vec<(Arc<Worker>, JoinHandle<()>)>,
    /// The sum of all claims.
    claimed: usize,
}

#[derive(Default)]
struct Worker {
    /// What it is to do when it wakes.
    next: Mutex<Option<(Arc<dyn Assignment>, usize)>>,
    is_busy: AtomicBool,
    is_shut_down: AtomicBool,
    affinity: WorkerAffinity,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl SharedWorkers {
    /// Starts threads until there are `count`, if the system allows. Several claims add up only to
    /// the number of cores, since no more could run at once.
    pub fn claim(count: usize) -> Self {
        let set = WorkerSet::of_process();
        let mut threads = lock(&set.threads);
        threads.claimed += count;
        let wanted = threads
            .claimed
            .min(cores::refresh_count().saturating_sub(1))
            .max(count);
        let missing = threads.all.len()..wanted;
        threads.all.extend(missing.map_while(Worker::start));
        drop(threads);
        Self { set, count }
    }

    /// Whether the threads belong to a parent process, and so do not exist here.
    pub fn are_inherited(&self) -> bool {
        self.set.process != ForkGeneration::current()
    }

    /// Wakes a free thread for the `assignment`, and returns whether there was one.
    pub fn wake(&self, assignment: Arc<dyn Assignment>, helper: usize) -> bool {
        let threads = lock(&self.set.threads);
        let is_free = |(worker, _): &&(Arc<Worker>, _)| !worker.is_busy.swap(true, Acquire);
        let Some((worker, thread)) = threads.all.iter().find(is_free) else {
            return false;
        };
        worker.affinity.exclude_current_core(thread);
        *lock(&worker.next) = Some((assignment, helper));
        thread.thread().unpark();
        true
    }
}

impl Drop for SharedWorkers {
    fn drop(&mut self) {
        if !self.are_inherited() {
            lock(&self.set.threads).claimed -= self.count;
        }
    }
}

impl WorkerSet {
    fn of_process() -> Arc<Self> {
        static SHARED: Mutex<Weak<WorkerSet>> = Mutex::new(Weak::new());
        let (process, mut spins) = (ForkGeneration::current(), 0);
        let shared = (0..LOCK_ATTEMPTS).find_map(|_| {
            SHARED
                .try_lock()
                .inspect_err(|_| _ = pause(&mut spins))
                .ok()
        });
        let current = shared.as_ref().and_then(|shared| shared.upgrade());
        current
            .filter(|set| set.process == process)
            .unwrap_or_else(|| {
                let threads = Mutex::default();
                let set = Arc::new(Self { process, threads });
                if let Some(mut shared) = shared {
                    *shared = Arc::downgrade(&set);
                }
                set
            })
    }
}

impl Drop for WorkerSet {
    fn drop(&mut self) {
        let threads = mem::take(&mut self.threads);
        if self.process != ForkGeneration::current() {
            // After a fork these handles are stale, and may by now stand for other threads.
            return mem::forget(threads);
        }
        let Threads { all, .. } = threads.into_inner().unwrap_or_else(PoisonError::into_inner);
        for (worker, thread) in &all {
            worker.is_shut_down.store(true, Release);
            thread.thread().unpark();
        }
        all.into_iter().for_each(|(_, thread)| _ = thread.join());
    }
}

impl Worker {
    fn start(number: usize) -> Option<(Arc<Self>, JoinHandle<()>)> {
        let worker = Arc::new(Self::default());
        let own = Arc::clone(&worker);
        let builder = thread::Builder::new().name(format!("spgsolve-{}", number + 1));
        let thread = builder
            .spawn(move || with_default_fenv(|| own.run()))
            .ok()?;
        worker.affinity.exclude_current_core(&thread);
        Some((worker, thread))
    }

    fn run(&self) {
        loop {
            // Read this flag first: once it is set, nobody will wake this thread again.
            let is_shut_down = self.is_shut_down.load(Acquire);
            let next = lock(&self.next).take();
            if let Some((assignment, helper)) = next {
                self.affinity.restore();
                assignment.work(helper);
                self.is_busy.store(false, Release);
                assignment.release(helper);
            } else if is_shut_down {
                return;
            } else {
                thread::park();
            }
        }
    }
}
