//! `Solver::precondition`, as another's iteration would use it.

use crate::*;

const SIDE: usize = 24;
const N: usize = SIDE * SIDE;

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(u, v)| u * v).sum()
}

fn applied(solver: &mut Solver, r: &[f64]) -> Vec<f64> {
    let mut z = vec![f64::NAN; r.len()];
    solver.precondition(r, &mut z).unwrap();
    z
}

/// Each with whether it is negative definite.
fn systems() -> Vec<(CsrMatrix, bool)> {
    let grid = laplacian(N, grid_edges(SIDE), 0.01);
    let entries = || grid.iter().map(|(&a, (i, j))| (i as usize, j as usize, a));
    let scale = |i: usize| 1e20 * (1 + i % 7) as f64;
    let scaled = from_entries(
        N,
        entries().map(|(i, j, a)| (i, j, a * scale(i) * scale(j))),
    );
    let penalised = from_entries(N, entries().chain((0..SIDE).map(|i| (i, i, 1e30))));
    let kept_columns = from_entries(N, entries().filter(|&(i, j, _)| i >= SIDE || i == j));
    let singular = laplacian(N, grid_edges(SIDE), 0.0);
    let definite = [scaled, penalised, kept_columns, singular].map(|a| (a, false));
    definite
        .into_iter()
        .chain([(grid.map(|a| -a), true)])
        .collect()
}

#[test]
fn it_is_linear_symmetric_definite_and_fixed() {
    let (u, v) = (random_vector(N, 1), random_vector(N, 2));
    let sum: Vec<_> = u.iter().zip(&v).map(|(u, v)| 3.0 * u + v).collect();
    for (a, negate) in systems() {
        for precond in PRECONDS {
            let mut solver = Solver::new(&a, &options("auto", precond).negate(negate)).unwrap();
            let (mu, mv) = (applied(&mut solver, &u), applied(&mut solver, &v));
            assert_eq!(dot(&u, &mu) < 0.0, negate, "{precond}");
            assert!(
                (dot(&u, &mv) - dot(&v, &mu)).abs() < 1e-12 * dot(&u, &mu).abs(),
                "{precond}"
            );
            let combined: Vec<_> = mu.iter().zip(&mv).map(|(u, v)| 3.0 * u + v).collect();
            assert!(distance(&applied(&mut solver, &sum), &combined) < 1e-12 * norm(&mu));
            assert_eq!(applied(&mut solver, &[0.0; N]), [0.0; N]);
            _ = solver.solve(&multiply(&a, &v), &mut u.clone()).unwrap();
            assert_eq!(applied(&mut solver, &u), mu, "{precond}");
        }
    }
}

#[test]
fn a_factor_inverts_the_matrix() {
    for (a, negate) in systems() {
        // Without fixed values, and without a part along the constant.
        let mut x = vec![0.0; N];
        (x[100], x[300]) = (1.0, -1.0);
        let options = options("auto", Precond::Cholesky).negate(negate);
        let mut solver = Solver::new(&a, &options).unwrap();
        assert!(distance(&applied(&mut solver, &multiply(&a, &x)), &x) < 1e-9);
    }
}

#[test]
fn auto_takes_a_strong_one_only_where_it_is_needed() {
    for (shift, is_strong) in [(1e-5, true), (100.0, false)] {
        let a = laplacian(10_000, grid_edges(100), shift);
        let (mut solver, b) = (
            Solver::new(&a, &Options::new()).unwrap(),
            random_vector(10_000, 3),
        );
        applied(&mut solver, &b);
        let report = solver.solve(&b, &mut vec![0.0; b.len()]).unwrap();
        assert_eq!(report.precond != Precond::Jacobi, is_strong);
        assert!(report.converged() && report.iterations < 30, "{report}");
    }
}

#[test]
fn bad_vectors_and_bounds_are_refused() {
    let mut solver = Solver::new(from_entries(1, [(0, 0, 2.0)]), &Options::new()).unwrap();
    assert!(solver.precondition(&[1.0], &mut []).is_err());
    assert!(solver.precondition(&[f64::NAN], &mut [0.0]).is_err());
    solver.set_bounds(0.0, 1.0).unwrap();
    assert!(solver.precondition(&[1.0], &mut [0.0]).is_err());
}

#[test]
fn it_is_definite_along_null_vectors_too() {
    // A grid without a fixed value, and a zero row.
    let a = laplacian(N + 1, grid_edges(SIDE), 0.0);
    for precond in PRECONDS {
        let mut solver = Solver::new(&a, &options("auto", precond)).unwrap();
        for part in [0..N, N..N + 1] {
            let mut v = [0.0; N + 1];
            v[part].fill(1.0);
            let quotient = dot(&v, &applied(&mut solver, &v)) / dot(&v, &v);
            assert!((0.01..10.0).contains(&quotient), "{precond}: {quotient}");
        }
    }
}
