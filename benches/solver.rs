//! `cargo bench`: the mat-vec, one iteration, set-up, reading and whole solves.
//!
//! Throughputs count the bytes that a loop must move. The `stream` beside each moves as many with
//! no other work, and so is the limit. The mat-vec and the reader also stand beside those of sprs.
//! The Cholesky factorisation is compared with faer's in `faer/cholesky.rs`.

use std::{
    hint::black_box,
    ops::ControlFlow,
    thread,
    time::{Duration, Instant},
};

use criterion::{
    BenchmarkGroup, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
    measurement::WallTime,
};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;
use spgsolve::{
    CsrMatrix, Kernel, Matrix, Operator, Options, PackedMatrix, Precond, Solver, io, problems,
    sprs::{self, TriMatI},
};

fn group<'c>(criterion: &'c mut Criterion, name: String) -> BenchmarkGroup<'c, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800));
    group
}

/// A constant stencil, a stencil whose values all differ, and no structure at all.
fn kernel_systems() -> [(&'static str, CsrMatrix); 4] {
    [
        ("poisson2d-1e4", problems::poisson_2d(100).unwrap()),
        ("poisson3d-1e6", problems::poisson_3d(100).unwrap()),
        (
            "weighted-grid-1e6",
            network(1_000_000, |_, k| [1, 100, 10_000][k]),
        ),
        (
            "network-1e5",
            network(100_000, |random, _| random.random_range(1..1000)),
        ),
    ]
}

/// A weighted graph Laplacian, where node i is joined to three nodes `distance` before it.
fn network(n: usize, distance: impl Fn(&mut Xoshiro256PlusPlus, usize) -> usize) -> CsrMatrix {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut entries = TriMatI::<f64, u32>::new((n, n));
    entries.add_triplet(0, 0, 1.0);
    for (i, k) in (0..n).flat_map(|i| [(i, 0), (i, 1), (i, 2)]) {
        if let Some(j) = i.checked_sub(distance(&mut random, k)) {
            let weight = random.random_range(0.5..1.5);
            for (row, column, value) in [
                (i, i, weight),
                (j, j, weight),
                (i, j, -weight),
                (j, i, -weight),
            ] {
                entries.add_triplet(row, column, value);
            }
        }
    }
    entries.to_csr()
}

fn random_vector(n: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// 1, 2, 4, … and all cores.
fn thread_counts() -> impl Iterator<Item = usize> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    (0..)
        .map(|power| 1 << power)
        .take_while(move |&threads| threads < cores)
        .chain([cores])
}

fn plain_csr(a: &CsrMatrix, x: &[f64], y: &mut [f64]) {
    let (starts, columns, values) = (a.proper_indptr(), a.indices(), a.data());
    for (y, row) in y.iter_mut().zip(starts.windows(2)) {
        let entries = columns[row[0]..row[1]].iter().zip(&values[row[0]..row[1]]);
        *y = entries.map(|(&j, value)| value * x[j as usize]).sum();
    }
}

/// Copies half of `bytes` onto the other half. The threads never wait for each other.
fn stream(group: &mut BenchmarkGroup<'_, WallTime>, bytes: usize, threads: usize) {
    let share = bytes / 2 / size_of::<f64>() / threads;
    let mut arrays = vec![(vec![1.0_f64; share], vec![2.0; share]); threads];
    group.throughput(Throughput::Bytes(bytes as u64));
    group.bench_function(format!("stream/{threads}"), |bencher| {
        bencher.iter_custom(|repeats| {
            let started = Instant::now();
            arrays.par_iter_mut().for_each(|(from, to)| {
                (0..repeats).for_each(|_| black_box(&mut *to).copy_from_slice(from));
            });
            started.elapsed()
        });
    });
}

fn packed(a: &CsrMatrix, options: &Options) -> PackedMatrix {
    PackedMatrix::new(&Matrix::try_from(a).unwrap(), options).unwrap()
}

fn kernels(criterion: &mut Criterion) {
    for (name, a) in kernel_systems() {
        matvec(group(criterion, format!("matvec/{name}")), &a);
        iteration(group(criterion, format!("iteration/{name}")), &a);
        let options = Options::new().precond(Precond::Jacobi);
        group(criterion, format!("setup/{name}")).bench_function("jacobi", |bencher| {
            bencher.iter(|| Solver::new(&a, &options).unwrap());
        });
    }
}

fn matvec(mut group: BenchmarkGroup<'_, WallTime>, a: &CsrMatrix) {
    let (x, mut y) = (random_vector(a.rows()), vec![0.0; a.rows()]);
    let vector = size_of_val(&*x);
    group.throughput(Throughput::Bytes((12 * a.nnz() + 3 * vector) as u64));
    group.bench_function("plain-csr/1", |bencher| {
        bencher.iter(|| plain_csr(a, &x, black_box(&mut y)))
    });
    // This adds the product to y, so it moves one vector more than the plain loop.
    group.bench_function("sprs/1", |bencher| {
        bencher.iter(|| sprs::prod::mul_acc_mat_vec_csr(a.view(), &x[..], black_box(&mut y[..])))
    });
    for threads in thread_counts() {
        let mut packed = packed(a, &Options::new().threads(threads));
        // x is copied to aligned memory, read again, and y is written.
        stream(&mut group, packed.bytes() + 4 * vector, threads);
        group.bench_function(format!("packed/{threads}"), |bencher| {
            bencher.iter(|| packed.apply(&x, &mut y))
        });
    }
}

fn iteration(mut group: BenchmarkGroup<'_, WallTime>, a: &CsrMatrix) {
    const STEPS: usize = 100;
    let (b, mut x) = (random_vector(a.rows()), vec![0.0; a.rows()]);
    // The matrix without its diagonal; x and g, each read and written; and the weights of the norm,
    // if the diagonal varies.
    let mut off_diagonal = a.clone();
    off_diagonal
        .diag_iter_mut()
        .flatten()
        .for_each(|entry| *entry = 0.0);
    let varies = a.diag_iter().any(|entry| entry != a.get(0, 0));
    let bytes = packed(&off_diagonal, &Options::new()).bytes()
        + (4 + usize::from(varies)) * size_of_val(&*b);

    let options = Options::new()
        .method("atc1".parse().unwrap())
        .precond(Precond::Jacobi)
        .rtol(0.0)
        .max_iter(STEPS + 1);
    for threads in thread_counts() {
        stream(&mut group, bytes, threads);
        for kernel in Kernel::available() {
            let mut solver =
                Solver::new(a, &options.clone().kernel(kernel).threads(threads)).unwrap();
            // From the end of the first step to the end of the last, which leaves out verification.
            let mut time_steps = |steps: usize| {
                let (mut first, mut last) = (None, None);
                x.fill(0.0);
                let report = solver.solve_with(&b, &mut x, |step| {
                    if step.iteration == 1 {
                        first = Some(Instant::now());
                    } else if step.iteration > steps {
                        last = Some(Instant::now());
                        return ControlFlow::Break(());
                    }
                    ControlFlow::Continue(())
                });
                assert_eq!(report.unwrap().iterations, steps + 1);
                last.unwrap() - first.unwrap()
            };
            group.bench_function(format!("{kernel}/{threads}"), |bencher| {
                bencher.iter_custom(|steps| {
                    let starts = (0..steps as usize).step_by(STEPS);
                    starts
                        .map(|done| time_steps(STEPS.min(steps as usize - done)))
                        .sum()
                });
            });
        }
    }
}

fn reading(criterion: &mut Criterion) {
    let mut file = Vec::new();
    io::write_matrix(&mut file, &network(300_000, |_, k| [1, 60, 3600][k])).unwrap();
    let mut group = group(criterion, "read".into());
    group.measurement_time(Duration::from_secs(2));
    stream(&mut group, file.len(), 1);
    group.bench_function("matrix-market", |bencher| {
        bencher.iter(|| io::MatrixFile::from_reader(&*file, "memory").unwrap());
    });
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    group.bench_function("matrix-market/1", |bencher| {
        bencher
            .iter(|| one_thread.install(|| io::MatrixFile::from_reader(&*file, "memory").unwrap()));
    });
    group.bench_function("sprs/1", |bencher| {
        bencher.iter(|| {
            let entries = sprs::io::read_matrix_market_from_bufread::<f64, u32, _>(&mut &*file);
            entries.unwrap().to_csr::<usize>()
        });
    });
}

/// Set-up and solve together.
fn solves(criterion: &mut Criterion) {
    let plane = [("2d-1e4", 100), ("2d-1e5", 316), ("2d-1e6", 1000)]
        .map(|(name, side)| (name, problems::poisson_2d(side)));
    let space = [("3d-1e4", 22), ("3d-1e5", 46), ("3d-1e6", 100)]
        .map(|(name, side)| (name, problems::poisson_3d(side)));
    for (name, a) in plane.into_iter().chain(space) {
        let a = a.unwrap();
        let b = random_vector(a.rows());
        let mut group = group(criterion, format!("solve/poisson{name}"));
        for (method, precond) in [
            ("auto", Precond::Auto),
            ("atc1", Precond::Jacobi),
            ("atc1", Precond::Amg),
        ] {
            // Ten samples of this one would take minutes.
            if (name, precond) == ("2d-1e6", Precond::Jacobi) {
                continue;
            }
            let options = Options::new()
                .method(method.parse().unwrap())
                .precond(precond);
            group.bench_function(format!("{method}-{precond}"), |bencher| {
                bencher.iter(|| {
                    let report = Solver::new(&a, &options)
                        .unwrap()
                        .solve(&b, &mut vec![0.0; b.len()]);
                    assert!(report.unwrap().converged());
                });
            });
        }
    }
}

criterion_group!(benches, kernels, reading, solves);
criterion_main!(benches);
