//! `cargo bench --manifest-path benches/faer/Cargo.toml [-- FILE…]`: the sparse Cholesky
//! factorisation beside faer's, on one thread. Without files it takes two Poisson matrices. Paths
//! must be absolute, because Cargo runs a benchmark in its package's folder.
//!
//! spgsolve has no call for the analysis alone, so its time is that of a first factorisation less
//! that of a later one. Its factorisation also checks every entry of A, which faer does not do.

use std::{env, hint::black_box, path::Path, time::Instant};

use faer::{
    Col, Side,
    linalg::solvers::Solve,
    sparse::{
        SparseColMatRef, SymbolicSparseColMatRef,
        linalg::solvers::{Llt, SymbolicLlt},
    },
};
use spgsolve::{CholeskyFactor, CsrMatrix, Options, io, problems};

/// The two libraries take turns this many times, and the least time of each counts.
const ROUNDS: usize = 7;

/// The result of `work`, and its milliseconds.
fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (black_box(work()), 1e3 * started.elapsed().as_secs_f64())
}

/// The times of a first factorisation, a later one, a solve and the selected inverse.
fn time_spgsolve(a: &CsrMatrix) -> [f64; 4] {
    let (b, mut x) = (vec![1.0; a.rows()], vec![1.0; a.rows()]);
    let (mut factor, first) = timed(|| CholeskyFactor::new(a, &Options::new().threads(1)).unwrap());
    [
        first,
        timed(|| factor.update_values(a.data()).unwrap()).1,
        timed(|| factor.solve(&b, &mut x).unwrap()).1,
        timed(|| factor.selected_inverse().unwrap()).1,
    ]
}

/// The times of the analysis, the factorisation and a solve.
fn time_faer(a: &CsrMatrix) -> [f64; 3] {
    let (n, b) = (a.rows(), Col::from_fn(a.rows(), |_| 1.0));
    let starts: Vec<_> = a.proper_indptr().iter().map(|&k| k as u32).collect();
    // A symmetric matrix's rows are its columns.
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, a.indices());
    let a = SparseColMatRef::new(pattern, a.data());
    let (symbolic, analysis) = timed(|| SymbolicLlt::try_new(pattern, Side::Lower).unwrap());
    let (factor, numeric) = timed(|| Llt::try_new_with_symbolic(symbolic, a, Side::Lower).unwrap());
    [analysis, numeric, timed(|| factor.solve(&b)).1]
}

fn compare(name: &str, a: &CsrMatrix) {
    let mut least = [f64::INFINITY; 7];
    for _ in 0..ROUNDS {
        let times = time_spgsolve(a).into_iter().chain(time_faer(a));
        least
            .iter_mut()
            .zip(times)
            .for_each(|(least, time)| *least = least.min(time));
    }
    let [first, factor, solve, inverse, faer @ ..] = least;
    let times = [
        first - factor,
        faer[0],
        factor,
        faer[1],
        solve,
        faer[2],
        inverse,
    ];
    println!(
        "| {name} | {} |",
        times.map(|time| format!("{time:.2}")).join(" | ")
    );
}

fn main() {
    println!(
        "| milliseconds | analysis | faer's | factor | faer's | solve | faer's | selected inverse |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let files: Vec<_> = env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if files.is_empty() {
        compare("2D Poisson, 300²", &problems::poisson_2d(300).unwrap());
        compare("3D Poisson, 30³", &problems::poisson_3d(30).unwrap());
    }
    for file in files.iter().map(Path::new) {
        let name = file.file_name().unwrap().to_string_lossy();
        compare(&name, &io::read_matrix(file).unwrap());
    }
}
