//! What `auto` moves to, and when.

use spgsolve::{Status, problems};

use crate::*;

#[test]
fn a_sparse_factor_ends_a_slow_solve() {
    let a = plate(60, 1e-6);
    for method in ["auto", "cg"] {
        let report = assert_solves(&a, &random_vector(3600, 1), &options(method, Precond::Auto));
        assert!(
            ran_cholesky(&report) && report.iterations < 500,
            "{report:?}"
        );
    }
}

#[test]
fn no_multigrid_is_tried_before_the_cheap_factor_of_a_fourth_order_problem() {
    let mut random = generator(1);
    let edges = grid_edges(150).map(|(i, j, _)| (i, j, random.random_range(0.5..2.0)));
    let root = laplacian(22_500, edges, 1e-4);
    let a = &root * &root;
    let b = multiply(
        &a,
        &multiply(&problems::poisson_2d(150).unwrap(), &vec![1.0; 22_500]),
    );
    let report = assert_solves(&a, &b, &Options::new().rtol(1e-12));
    let used: Vec<_> = report.stages().iter().map(|stage| stage.precond).collect();
    assert_eq!(used, [Precond::Jacobi, Precond::Cholesky]);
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
    let mut random = generator(1);
    for a in [
        problems::poisson_2d(200).unwrap(),
        problems::poisson_3d(30).unwrap(),
        laplacian(27_000, cube(30, |_| 1e3_f64.powf(random.random())), 1e-3),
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
fn one_small_eigenvalue_of_a_network_calls_for_no_multigrid() {
    let (users, items, mut random) = (20_000, 2000, generator(1));
    let ratings = (0..8 * users).map(|k| (k % users, users + random.random_range(0..items), 1.0));
    let a = laplacian(users + items, ratings, 0.01);
    let report = assert_solves(&a, &random_vector(a.rows(), 1), &Options::new());
    assert_eq!(report.stages().len(), 1, "{report}");
}

#[test]
fn a_covariance_matrix_gets_fsai_and_no_factor() {
    let (side, jitter) = (100_usize, random_vector(20_000, 1));
    let distance = |i: usize, j: usize| {
        let at = |k: usize| [k / side, k % side].map(|cell| cell as f64);
        let along = |axis: usize| {
            at(i)[axis] - at(j)[axis] + 0.8 * (jitter[2 * i + axis] - jitter[2 * j + axis])
        };
        along(0).hypot(along(1)) / 4.0
    };
    let near = |i: usize| {
        (i.saturating_sub(6 * side)..(i + 6 * side + 1).min(side * side)).map(move |j| (i, j))
    };
    let entries = (0..side * side).flat_map(near).filter_map(|(i, j)| {
        let r = distance(i, j);
        (r < 1.0).then(|| (i, j, (1.0 - r).powi(4) * (4.0 * r + 1.0)))
    });
    let a = from_entries(side * side, entries);
    let report = assert_solves(&a, &random_vector(a.rows(), 1), &Options::new());
    assert!(
        report.precond == Precond::Fsai && report.iterations < 60,
        "{report}"
    );
}

#[test]
fn a_named_method_gives_way_later_than_auto() {
    let takes_factor = |method: &str, shift: f64| {
        ran_cholesky(&assert_solves(
            &signed_plate(40, shift),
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
    let (a, b) = (plate(50, 0.4), random_vector(2500, 1));
    assert!(!ran_cholesky(&assert_solves(&a, &b, &Options::new())));
    assert!(ran_cholesky(&assert_solves(
        &a,
        &b,
        &Options::new().solves(100)
    )));
    let mut solver = Solver::new(&a, &Options::new()).unwrap();
    assert!((0..100).any(|_| ran_cholesky(&solver.solve(&b, &mut [0.0; 2500]).unwrap())));
}

/// Solves within the box, twice, and checks the conditions of optimality independently. Says
/// whether both solves ran a factor.
#[track_caller]
fn assert_minimises(a: &CsrMatrix, b: &[f64], lower: &[f64], upper: &[f64]) -> bool {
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
    let mut ran_factor = true;
    for _ in 0..2 {
        let mut x = lower.to_vec();
        let report = solver.solve(b, &mut x).unwrap();
        assert_eq!(report.status, Status::Converged, "{report:?}");
        assert!(residual(&x) <= 1e-8 * norm(b).max(residual(lower)));
        ran_factor &= ran_cholesky(&report);
    }
    ran_factor
}

#[test]
fn skinning_weights_are_found() {
    let runs_factor = |side: usize, own: usize, others: [usize; 4]| {
        let n = side * side;
        let (mut lower, mut upper) = (vec![0.0; n], vec![1.0; n]);
        lower[own] = 1.0;
        others.into_iter().for_each(|i| upper[i] = 0.0);
        assert_minimises(&plate(side, 0.0), &vec![0.0; n], &lower, &upper)
    };
    // Multigrid may finish the smaller one before a factor is due.
    runs_factor(80, 1234, [700, 2500, 4100, 5555]);
    assert!(runs_factor(110, 2345, [1300, 4700, 7800, 10_500]));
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
    assert!(assert_minimises(
        &a,
        &b,
        &vec![0.0; n],
        &vec![f64::INFINITY; n]
    ));
}

#[test]
fn the_report_tells_what_part_of_a_solve_built_preconditioners() {
    let (a, b) = (
        laplacian(10_000, grid_edges(100), 1e-5),
        random_vector(10_000, 1),
    );
    let auto = assert_solves(&a, &b, &Options::new());
    assert!(auto.precond != Precond::Jacobi && !auto.precond_time.is_zero());
    assert!(auto.precond_time <= auto.solve_time);
    let named = assert_solves(&a, &b, &Options::new().precond(auto.precond));
    assert!(named.precond_time.is_zero());
}
