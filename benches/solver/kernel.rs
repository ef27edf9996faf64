//! The mat-vec, an iteration of `atc1`, and the set-up.
//!
//! Every throughput counts the entries of A, so the faster line shows the higher figure. The `copy`
//! beside a loop moves as many bytes as that loop with no other work, and so is its limit.

use std::{
    cell::LazyCell,
    hint::black_box,
    ops::ControlFlow,
    time::{Duration, Instant},
};

use criterion::{Criterion, Throughput};
use rayon::prelude::*;
use spgsolve::{CsrMatrix, Kernel, Matrix, Operator, Options, PackedMatrix, Precond, Solver, sprs};

use crate::{
    measure::{Group, copy, group, pool, thread_counts},
    systems::{System, random_vector},
};

/// The rows that a task of the plain parallel product takes.
const CHUNK: usize = 2048;
/// The most steps of one timed solve.
const STEPS: usize = 100;

pub fn run(criterion: &mut Criterion, System { name, a }: &System) {
    let entries = Throughput::Elements(a.nnz() as u64);
    matvec(
        group(criterion, format!("matvec/{name}")).throughput(entries.clone()),
        a,
    );
    iteration(
        group(criterion, format!("iteration/{name}")).throughput(entries),
        a,
    );
    let options = Options::new().precond(Precond::Jacobi);
    group(criterion, format!("setup/{name}")).bench_function("jacobi", |bencher| {
        bencher.iter(|| Solver::new(&**a, &options).unwrap());
    });
}

pub fn packed(a: &CsrMatrix, threads: usize) -> PackedMatrix {
    PackedMatrix::new(
        &Matrix::try_from(a).unwrap(),
        &Options::new().threads(threads),
    )
    .unwrap()
}

fn plain_csr(a: &CsrMatrix, x: &[f64], y: &mut [f64]) {
    let (starts, columns, values) = (a.proper_indptr(), a.indices(), a.data());
    y.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, y)| {
        for (y, row) in y.iter_mut().zip(starts[chunk * CHUNK..].windows(2)) {
            let entries = columns[row[0]..row[1]].iter().zip(&values[row[0]..row[1]]);
            *y = entries.map(|(&j, value)| value * x[j as usize]).sum();
        }
    });
}

fn matvec(group: &mut Group<'_>, a: &CsrMatrix) {
    let (x, mut y) = (random_vector(a.rows()), vec![0.0; a.rows()]);
    // sprs has no parallel product with a vector.
    group.bench_function("sprs/1", |bencher| {
        bencher.iter(|| sprs::prod::mul_acc_mat_vec_csr(a.view(), &x[..], black_box(&mut y[..])))
    });
    for threads in thread_counts() {
        let pool = LazyCell::new(|| pool(threads));
        group.bench_function(format!("csr-on-rayon/{threads}"), |bencher| {
            bencher.iter_custom(|repeats| {
                pool.install(|| {
                    let started = Instant::now();
                    (0..repeats).for_each(|_| plain_csr(a, &x, black_box(&mut y)));
                    started.elapsed()
                })
            })
        });
        let mut kept = None;
        group.bench_function(format!("spgsolve/{threads}"), |bencher| {
            let packed = kept.get_or_insert_with(|| packed(a, threads));
            bencher.iter(|| packed.apply(&x, &mut y))
        });
        // x is copied to aligned memory and read again, and y is written.
        let bytes = LazyCell::new(|| packed(a, 1).bytes() + 4 * size_of_val(&*x));
        group.bench_function(format!("copy/{threads}"), |bencher| {
            copy(bencher, *bytes, threads)
        });
    }
}

/// The matrix without its diagonal; x and g, each read and written; and the weights of the norm, if
/// the diagonal varies.
fn bytes_of_iteration(a: &CsrMatrix) -> usize {
    let mut off_diagonal = a.clone();
    off_diagonal
        .diag_iter_mut()
        .flatten()
        .for_each(|entry| *entry = 0.0);
    let varies = a.diag_iter().any(|entry| entry != a.get(0, 0));
    packed(&off_diagonal, 1).bytes() + (4 + usize::from(varies)) * a.rows() * size_of::<f64>()
}

fn iteration(group: &mut Group<'_>, a: &CsrMatrix) {
    let (b, bytes) = (
        random_vector(a.rows()),
        LazyCell::new(|| bytes_of_iteration(a)),
    );
    let options = Options::new()
        .method("atc1".parse().unwrap())
        .precond(Precond::Jacobi)
        .rtol(0.0);
    for threads in thread_counts() {
        for kernel in Kernel::available() {
            let (options, mut kept) = (options.clone().kernel(kernel).threads(threads), None);
            group.bench_function(format!("{kernel}/{threads}"), |bencher| {
                let solver = kept.get_or_insert_with(|| Solver::new(a, &options).unwrap());
                bencher.iter_custom(|steps| time_steps(solver, &b, steps as usize));
            });
        }
        group.bench_function(format!("copy/{threads}"), |bencher| {
            copy(bencher, *bytes, threads)
        });
    }
}

/// Times this many `steps`, leaving out the first of each solve and the checks at its ends.
fn time_steps(solver: &mut Solver<'_>, b: &[f64], mut steps: usize) -> Duration {
    let (mut total, mut x) = (Duration::ZERO, vec![0.0; b.len()]);
    while steps > 0 {
        let (mut first, mut elapsed, count) = (Instant::now(), Duration::ZERO, steps.min(STEPS));
        x.fill(0.0);
        let report = solver.solve_with(b, &mut x, |step| {
            if step.iteration == 1 {
                first = Instant::now();
            }
            elapsed = first.elapsed();
            match step.iteration > count {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        // A very easy system ends early.
        steps -= report.unwrap().iterations.saturating_sub(1).clamp(1, count);
        total += elapsed;
    }
    total
}
