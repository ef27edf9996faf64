//! What all the benchmarks share: their settings, their thread counts, and the memory copy that
//! stands for the limit of the machine.

use std::{
    hint::black_box,
    thread,
    time::{Duration, Instant},
};

use criterion::{Bencher, BenchmarkGroup, Criterion, SamplingMode, measurement::WallTime};
use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

pub type Group<'c> = BenchmarkGroup<'c, WallTime>;

pub fn group(criterion: &mut Criterion, name: String) -> Group<'_> {
    let mut group = criterion.benchmark_group(name);
    group
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat)
        .nresamples(2000);
    group
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    group
}

/// 1, 2, 4, … and all cores.
pub fn thread_counts() -> impl Iterator<Item = usize> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    (0..)
        .map(|power| 1 << power)
        .take_while(move |&threads| threads < cores)
        .chain([cores])
}

pub fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
}

/// Copies half of `bytes` onto the other half. The threads never wait for each other.
pub fn copy(bencher: &mut Bencher<'_>, bytes: usize, threads: usize) {
    let share = bytes / 2 / size_of::<f64>() / threads;
    let mut arrays = vec![(vec![1.0_f64; share], vec![2.0; share]); threads];
    bencher.iter_custom(|repeats| {
        let started = Instant::now();
        arrays.par_iter_mut().for_each(|(from, to)| {
            (0..repeats).for_each(|_| black_box(&mut *to).copy_from_slice(from));
        });
        started.elapsed()
    });
}
