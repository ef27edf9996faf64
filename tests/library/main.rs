//! The library, through its public interface alone.

mod assembly;
mod bounds;
mod choosing;
mod embedding;
mod faces;
mod factor;
mod honesty;
mod inputs;
mod preconditioners;
mod same_bits;
mod singular;

#[cfg(feature = "io")]
mod corpus;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use spgsolve::{CsrMatrix, Options, Precond, Report, Solver, sprs::TriMatI};

const PRECONDS: [Precond; 6] = [
    Precond::None,
    Precond::Jacobi,
    Precond::Fsai,
    Precond::Amg,
    Precond::Cholesky,
    Precond::Auto,
];

fn options(method: &str, precond: Precond) -> Options {
    Options::new()
        .method(method.parse().unwrap())
        .precond(precond)
}

fn run(a: &CsrMatrix, b: &[f64], options: &Options) -> (Vec<f64>, Report) {
    let mut x = vec![0.0; b.len()];
    let report = Solver::new(a, options).unwrap().solve(b, &mut x).unwrap();
    (x, report)
}

fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn random_vector(n: usize, seed: u64) -> Vec<f64> {
    let mut random = generator(seed);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn from_entries(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> CsrMatrix {
    let mut triplets = TriMatI::<f64, u32>::new((n, n));
    entries
        .into_iter()
        .for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    triplets.to_csr()
}

/// The Laplacian of a weighted graph, plus `shift` times the identity.
fn laplacian(
    n: usize,
    edges: impl IntoIterator<Item = (usize, usize, f64)>,
    shift: f64,
) -> CsrMatrix {
    let entries = edges
        .into_iter()
        .flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    from_entries(n, entries.chain((0..n).map(|i| (i, i, shift))))
}

fn grid_edges(side: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let right = (0..side * side)
        .filter(move |i| (i + 1) % side != 0)
        .map(|i| (i, i + 1, 1.0));
    right.chain((side..side * side).map(move |i| (i - side, i, 1.0)))
}

/// A connected graph with irregular degrees, weights and neighbours.
fn random_edges(n: usize, seed: u64) -> Vec<(usize, usize, f64)> {
    let mut random = generator(seed);
    let ends = (1..n).flat_map(|i| [i; 3]);
    ends.map(|i| {
        (
            i,
            random.random_range(i.saturating_sub(300)..i),
            random.random_range(0.1..1.0),
        )
    })
    .collect()
}

fn multiply(a: &CsrMatrix, x: &[f64]) -> Vec<f64> {
    a.outer_iterator()
        .map(|row| row.iter().map(|(j, value)| value * x[j]).sum())
        .collect()
}

fn gradient(a: &CsrMatrix, b: &[f64], x: &[f64]) -> Vec<f64> {
    multiply(a, x).iter().zip(b).map(|(ax, b)| ax - b).collect()
}

fn norm(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |norm, &value| f64::hypot(norm, value))
}

/// The largest difference between two entries.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.max_by(f64::total_cmp).unwrap()
}

fn to_single(value: f64) -> f64 {
    f64::from(value as f32)
}

fn to_seven_digits(value: f64) -> f64 {
    format!("{value:.6e}").parse().unwrap()
}

fn relative_residual(a: &CsrMatrix, b: &[f64], x: &[f64]) -> f64 {
    norm(&gradient(a, b, x)) / norm(b)
}

/// Solves, and checks the success independently.
#[track_caller]
fn assert_solves(a: &CsrMatrix, b: &[f64], options: &Options) -> Report {
    let (x, report) = run(a, b, options);
    assert!(report.converged(), "{options:?}: {report}");
    assert!(relative_residual(a, b, &x) <= 1e-8, "{options:?}");
    report
}
