//! `cargo bench --manifest-path benches/faer/Cargo.toml [-- FILE…]`: the sparse Cholesky
//! factorisation beside faer's, on one thread. Without files it takes two Poisson matrices. Paths
//! must be absolute, because Cargo runs a benchmark in its package's folder.
//!
//! "First" is the ordering, the symbolic and numeric factorisation, and one solve. "Again" is the
//! numeric factorisation and one solve. spgsolve's times also include checking the matrix and
//! verifying the residual, which faer does not do.

use std::{env, hint::black_box, path::Path, time::Instant};

use faer::{
    Col, Side,
    linalg::solvers::Solve,
    sparse::{
        SparseColMatRef, SymbolicSparseColMatRef,
        linalg::solvers::{Llt, SymbolicLlt},
    },
};
use spgsolve::{CsrMatrix, Options, Precond, Solver, io, problems};

/// The two libraries take turns this many times, and the least time of each counts.
const ROUNDS: usize = 7;

fn milliseconds(since: Instant) -> f64 {
    1e3 * since.elapsed().as_secs_f64()
}

fn time_spgsolve(a: &CsrMatrix, b: &[f64]) -> [f64; 2] {
    let solve = |solver: &mut Solver<'_>| {
        let report = solver.solve(b, &mut vec![0.0; b.len()]).unwrap();
        assert!(report.converged());
    };
    let options = Options::new().precond(Precond::Cholesky).threads(1);
    let started = Instant::now();
    let mut solver = Solver::new(a, &options).unwrap();
    solve(&mut solver);
    let first = milliseconds(started);

    let started = Instant::now();
    solver.update_values(a.data()).unwrap();
    solve(&mut solver);
    [first, milliseconds(started)]
}

fn time_faer(a: &CsrMatrix, b: &[f64]) -> [f64; 2] {
    let (n, b) = (a.rows(), Col::from_fn(b.len(), |i| b[i]));
    let starts: Vec<_> = a.proper_indptr().iter().map(|&k| k as u32).collect();
    // A symmetric matrix's rows are its columns.
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, a.indices());
    let a = SparseColMatRef::new(pattern, a.data());
    let factor_and_solve = |symbolic: &SymbolicLlt<u32>| {
        let factor = Llt::try_new_with_symbolic(symbolic.clone(), a, Side::Lower).unwrap();
        black_box(factor.solve(&b));
    };
    let started = Instant::now();
    let symbolic = SymbolicLlt::try_new(pattern, Side::Lower).unwrap();
    factor_and_solve(&symbolic);
    let first = milliseconds(started);

    let started = Instant::now();
    factor_and_solve(&symbolic);
    [first, milliseconds(started)]
}

fn compare(name: &str, a: &CsrMatrix) {
    // b = Ax for a known x, so that the residual can be small however ill-conditioned A is.
    let entry = |(j, value): (usize, &f64)| value * (j as f64).sin();
    let rows = a.outer_iterator();
    let b: Vec<f64> = rows.map(|row| row.iter().map(entry).sum()).collect();
    let mut least = [f64::INFINITY; 4];
    for _ in 0..ROUNDS {
        let (ours, faers) = (time_spgsolve(a, &b), time_faer(a, &b));
        for (least, time) in least.iter_mut().zip([ours[0], faers[0], ours[1], faers[1]]) {
            *least = least.min(time);
        }
    }
    let times = least.map(|time| format!("{time:.1}")).join(" | ");
    println!("| {name} | {times} |");
}

fn main() {
    println!("| ms | first, spgsolve | first, faer | again, spgsolve | again, faer |");
    println!("|---|--:|--:|--:|--:|");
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
