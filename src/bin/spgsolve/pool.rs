//! Rayon's global pool, which reads the files and runs the paper's experiments.

use std::thread;

/// Gives the pool as many threads as a solver would take. It must not have been used yet.
pub fn limit(threads: Option<u32>) {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let wanted = threads.map_or_else(spgsolve::default_threads, |threads| threads as usize);
    // Left alone, the pool starts only when it is needed.
    if threads.is_some() || wanted < cores {
        _ = rayon::ThreadPoolBuilder::new()
            .num_threads(wanted.min(cores))
            .build_global();
    }
}
