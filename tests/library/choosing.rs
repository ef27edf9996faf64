//! When `auto` takes a factor.

use spgsolve::{Status, problems};

use crate::*;

/// The squared Laplacian of a grid, plus `shift` times the identity.
fn plate(side: usize, shift: f64) -> CsrMatrix {
    let grid = laplacian(side * side, grid_edges(side), 0.0);
    &(&grid * &grid) + &laplacian(side * side, [], shift)
}

fn ran_cholesky(report: &Report) -> bool {
    report
        .stages()
        .iter()
        .any(|stage| stage.precond == Precond::Cholesky)
}

#[test]
fn a_sparse_factor_ends_a_slow_solve() {
    let a = plate(60, 1e-6);
    for method in ["auto", "atc1"] {
        let report = assert_solves(&a, &random_vector(3600, 1), &options(method, Precond::Auto));
        assert!(
            ran_cholesky(&report) && report.iterations < 500,
            "{report:?}"
        );
    }
}

#[test]
fn easy_systems_and_dense_factors_keep_iterating() {
    let expander = (0..60_000).map(|k| {
        (
            k / 3,
            generator(k as u64).random_range(0..20_000),
            10_f64.powi(k as i32 % 5 - 2),
        )
    });
    for a in [
        problems::poisson_2d(200).unwrap(),
        problems::poisson_3d(30).unwrap(),
        laplacian(40_000, grid_edges(200), 1.0),
        laplacian(20_000, expander, 1e-4),
    ] {
        assert!(!ran_cholesky(&assert_solves(
            &a,
            &random_vector(a.rows(), 1),
            &Options::new()
        )));
    }
}

#[test]
fn a_named_method_gives_way_later_than_auto() {
    let takes_factor = |method: &str, shift: f64| {
        ran_cholesky(&assert_solves(
            &plate(40, shift),
            &random_vector(1600, 1),
            &options(method, Precond::Auto),
        ))
    };
    let shifts = (0..24).map(|k| 0.5_f64.powi(k));
    let count = |method: &str| {
        shifts
            .clone()
            .filter(|&shift| takes_factor(method, shift))
            .count()
    };
    assert!((1..count("auto")).contains(&count("cg")));
}

#[test]
fn many_solves_repay_a_factor_whether_announced_or_not() {
    let (a, b) = (plate(50, 0.1), random_vector(2500, 1));
    assert!(!ran_cholesky(&assert_solves(&a, &b, &Options::new())));
    assert!(ran_cholesky(&assert_solves(
        &a,
        &b,
        &Options::new().solves(100)
    )));
    let mut solver = Solver::new(&a, &Options::new()).unwrap();
    assert!((0..100).any(|_| ran_cholesky(&solver.solve(&b, &mut [0.0; 2500]).unwrap())));
}

/// Solves within the box, twice, and checks the conditions of optimality independently.
#[track_caller]
fn assert_minimises(a: &CsrMatrix, b: &[f64], lower: &[f64], upper: &[f64]) {
    let mut solver = Solver::new(a, &Options::new().max_iter(3000)).unwrap();
    solver.set_bounds(lower, upper).unwrap();
    let residual = |x: &[f64]| {
        let mut g = gradient(a, b, x);
        for i in 0..x.len() {
            assert!((lower[i]..=upper[i]).contains(&x[i]));
            if (x[i] == lower[i] && g[i] > 0.0) || (x[i] == upper[i] && g[i] < 0.0) {
                g[i] = 0.0;
            }
        }
        norm(&g)
    };
    for _ in 0..2 {
        let mut x = lower.to_vec();
        let report = solver.solve(b, &mut x).unwrap();
        assert_eq!(report.status, Status::Converged, "{report:?}");
        assert!(ran_cholesky(&report));
        assert!(residual(&x) <= 1e-8 * norm(b).max(residual(lower)));
    }
}

#[test]
fn skinning_weights_are_found() {
    let n = 80 * 80;
    let (mut lower, mut upper) = (vec![0.0; n], vec![1.0; n]);
    lower[1234] = 1.0;
    [700, 2500, 4100, 5555]
        .into_iter()
        .for_each(|i| upper[i] = 0.0);
    assert_minimises(&plate(80, 0.0), &vec![0.0; n], &lower, &upper);
}

#[test]
fn overlapping_peaks_are_fitted() {
    let (n, samples) = (160, 800);
    let peak = |j: usize| {
        let height = move |k: usize| {
            (-(k as f64 / samples as f64 - j as f64 / n as f64).powi(2) / 8e-4).exp()
        };
        (0..samples).map(height).collect::<Vec<_>>()
    };
    let peaks: Vec<_> = (0..n).map(peak).collect();
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let a = from_entries(
        n,
        (0..n * n).map(|k| (k / n, k % n, inner(&peaks[k / n], &peaks[k % n]))),
    );
    let signal: Vec<_> = random_vector(n, 1)
        .iter()
        .map(|height| (height - 0.4).max(0.0))
        .collect();
    let noise = random_vector(samples, 2);
    let b: Vec<_> = multiply(&a, &signal)
        .iter()
        .zip(&peaks)
        .map(|(b, peak)| b + 1e-3 * inner(peak, &noise))
        .collect();
    assert_minimises(&a, &b, &vec![0.0; n], &vec![f64::INFINITY; n]);
}
