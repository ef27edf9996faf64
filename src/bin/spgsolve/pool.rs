//! Rayon's global pool, which reads the files and runs the paper's experiments.

use std::thread;

use crate::processes;

/// Gives the pool as many threads as a solver would take, within this process's share of the cores.
/// It must be called before the pool is first used.
pub fn limit(threads: Option<u32>) {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let share = (cores / processes::count_on_this_machine()).max(1);
    let default = || spgsolve::default_threads().min(share);
    let wanted = threads.map_or_else(default, |threads| threads as usize);
    // Without this call the pool starts lazily, and only if it is needed.
    if threads.is_some() || wanted < cores {
        _ = rayon::ThreadPoolBuilder::new()
            .num_threads(wanted.min(cores))
            .build_global();
    }
}
