//! Counts the cache-line transfers of a job, whose cost cannot be timed on a machine with few
//! cores.

use std::{
    collections::HashSet,
    sync::{Barrier, atomic::AtomicBool},
    thread::{self, ThreadId},
};

use super::*;

/// Records which threads access a queue. It overcounts, because a real cache lets several readers
/// hold a line at once.
#[derive(Default)]
struct CountedQueue {
    queue: WorkQueue,
    holders: Mutex<Vec<ThreadId>>,
}

impl Deref for CountedQueue {
    type Target = WorkQueue;

    fn deref(&self) -> &WorkQueue {
        let (mut holders, this) = (self.holders.lock().unwrap(), thread::current().id());
        if holders.last() != Some(&this) {
            holders.push(this);
        }
        &self.queue
    }
}

struct Traffic {
    /// How often a cache line passed to another thread.
    moves: usize,
    /// The most threads that touched any one line.
    most_threads: usize,
}

/// Runs one job with `each` parts for each thread. Only the workers that are `present` ever run,
/// and all of them work at once, as if each had a core.
fn count_traffic(threads: usize, each: usize, present: impl Fn(usize) -> bool) -> Traffic {
    let work_queues = WorkQueues::<CountedQueue>::new(threads - 1);
    let workers: Vec<_> = (0..threads - 1).collect();
    let working: Vec<_> = workers
        .iter()
        .copied()
        .filter(|&worker| present(worker))
        .collect();
    let [posted, started] = [(); 2].map(|()| Barrier::new(working.len() + 1));
    let calls: Vec<_> = (0..threads * each).map(|_| AtomicUsize::new(0)).collect();
    let job = |part: usize| {
        let (thread, is_first) = (part / each, part.is_multiple_of(each));
        if is_first && (thread == CALLER || working.contains(&(thread - 1))) {
            started.wait();
        }
        calls[part].fetch_add(1, Relaxed);
    };
    thread::scope(|scope| {
        for &worker in &working {
            let (work_queues, posted) = (&work_queues, &posted);
            scope.spawn(move || {
                posted.wait();
                assert!(work_queues.work(worker));
            });
        }
        // SAFETY: this is the only thread that posts jobs, and a barrier does not panic.
        unsafe { work_queues.run_job(&workers, calls.len(), &job, || _ = posted.wait()) };
    });
    assert!(calls.iter().all(|count| count.load(Relaxed) == 1));

    let holders = || {
        work_queues
            .queues
            .iter()
            .map(|queue| queue.holders.lock().unwrap())
    };
    let distinct = holders().map(|holders| holders.iter().collect::<HashSet<_>>().len());
    Traffic {
        moves: holders().map(|holders| holders.len()).sum(),
        most_threads: distinct.max().unwrap(),
    }
}

const THREADS: [usize; 7] = [2, 3, 4, 8, 16, 32, 64];

#[test]
fn a_small_job_moves_a_few_lines_for_each_thread() {
    // The owner, the caller and the neighbours.
    const VISITORS: usize = 2 + EMPTY_NEIGHBOURS;
    for threads in THREADS {
        let Traffic {
            moves,
            most_threads,
        } = count_traffic(threads, 1, |_| true);
        println!("{threads} threads: {moves} moves, at most {most_threads} threads on a line");
        assert!(moves <= 14 * threads, "{moves} moves for {threads} threads");
        assert!(
            most_threads <= VISITORS,
            "{most_threads} of {threads} threads on a line"
        );
    }
}

#[test]
fn a_large_job_moves_a_few_lines_for_each_part() {
    for threads in THREADS {
        let Traffic { moves, .. } = count_traffic(threads, 8, |_| true);
        println!("{threads} threads with 8 parts each: {moves} moves");
        assert!(
            moves <= 6 * 8 * threads,
            "{moves} moves for {threads} threads"
        );
    }
}

#[test]
fn a_job_ends_without_the_workers_that_never_start() {
    for threads in THREADS {
        assert_eq!(count_traffic(threads, 8, |_| false).moves, threads);
        let Traffic { moves, .. } = count_traffic(threads, 1, |worker| worker % 3 == 1);
        assert!(moves <= 14 * threads, "{moves} moves for {threads} threads");
    }
}

#[test]
fn a_worker_steals_from_a_delayed_caller_and_a_delayed_worker() {
    let (work_queues, done) = (<WorkQueues>::new(63), AtomicUsize::new(0));
    let job = |part| match part {
        0 => assert_eq!(done.load(Relaxed), 23),
        _ => _ = done.fetch_add(1, Relaxed),
    };
    // SAFETY: this is the only thread that posts jobs, and `work` does not panic.
    unsafe { work_queues.run_job(&[1, 5], 24, &job, || _ = work_queues.work(1)) };
    assert_eq!(done.into_inner(), 23);
}

#[test]
fn late_workers_never_repeat_a_part_or_run_an_old_job() {
    let (work_queues, is_over) = (<WorkQueues>::new(5), AtomicBool::new(false));
    let wrong_rounds = thread::scope(|scope| {
        for worker in 0..5 {
            let (work_queues, is_over) = (&work_queues, &is_over);
            scope.spawn(move || {
                while !is_over.load(Relaxed) {
                    if !work_queues.work(worker) {
                        thread::yield_now();
                    }
                }
            });
        }
        let is_wrong = |round: &usize| {
            let workers: Vec<_> = (0..5).filter(|worker| round >> worker & 1 == 1).collect();
            let calls: Vec<_> = (0..6 + round % 37).map(|_| AtomicUsize::new(0)).collect();
            let job = |part: usize| _ = calls[part].fetch_add(1, Relaxed);
            // SAFETY: this is the only thread that posts jobs.
            unsafe { work_queues.run_job(&workers, calls.len(), &job, || {}) };
            calls.iter().any(|count| count.load(Relaxed) != 1)
        };
        let wrong_rounds = (0..100_000).filter(is_wrong).count();
        is_over.store(true, Relaxed);
        wrong_rounds
    });
    assert_eq!(wrong_rounds, 0);
}
