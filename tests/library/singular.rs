//! Singular systems get the least-squares x, and it does not drift.

use spgsolve::{Error, FnOperator, Note, Status};

use crate::*;

const SIDE: usize = 30;
const N: usize = SIDE * SIDE;

fn solvers() -> impl Iterator<Item = Options> {
    PRECONDS
        .into_iter()
        .flat_map(|p| [options("atc1", p), options("cg", p)])
}

fn weighted_edges(seed: u64) -> impl Iterator<Item = (usize, usize, f64)> {
    let weights = random_vector(2 * N, seed);
    grid_edges(SIDE)
        .zip(weights)
        .map(|((i, j, _), weight)| (i, j, 1.5 + weight))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn shifted(values: &[f64], by: f64) -> Vec<f64> {
    values.iter().map(|value| value + by).collect()
}

fn centred(values: &[f64]) -> Vec<f64> {
    shifted(values, -mean(values))
}

fn outside_range(report: &Report) -> Option<f64> {
    report.notes().iter().find_map(|note| match note {
        Note::OutsideRange { norm, .. } => Some(*norm),
        _ => None,
    })
}

#[test]
fn a_part_of_b_outside_the_range_is_measured_and_left() {
    let (a, expected) = (
        laplacian(N, weighted_edges(1), 0.0),
        centred(&random_vector(N, 1)),
    );
    let consistent = multiply(&a, &expected);
    for options in solvers() {
        let ordinary = assert_solves(&a, &consistent, &options).iterations;
        for (share, status) in [
            (9e-9, Status::Converged),
            (2e-8, Status::Stagnated),
            (1e-2, Status::Stagnated),
        ] {
            let part = share * norm(&consistent);
            let b = shifted(&consistent, part / SIDE as f64);
            let (x, report) = run(&a, &b, &options);
            assert_eq!(report.status, status, "{options:?}");
            assert!(report.iterations <= 2 * ordinary, "{options:?}");
            assert!(distance(&x, &expected) < 1e-5, "{options:?}");
            assert!((outside_range(&report).unwrap() / part - 1.0).abs() < 1e-3);
            assert!((relative_residual(&a, &b, &x) / report.relative_residual - 1.0).abs() < 1e-3);
        }
    }
}

#[test]
fn each_floating_component_keeps_the_mean_of_its_start() {
    // Three grids whose unknowns take turns. The last is held by a spring.
    let edges = (0..3)
        .flat_map(|k| weighted_edges(k as u64).map(move |(i, j, w)| (3 * i + k, 3 * j + k, w)));
    let a = &laplacian(3 * N, edges, 0.0) + &from_entries(3 * N, [(3 * N - 1, 3 * N - 1, 1.0)]);
    let expected = random_vector(3 * N, 1);
    let mut b = multiply(&a, &expected);
    b.iter_mut().step_by(3).for_each(|b| *b += 0.01);
    let part = |x: &[f64], k: usize| x.iter().copied().skip(k).step_by(3).collect::<Vec<_>>();
    for options in solvers() {
        let mut x: Vec<_> = (0..3 * N).map(|i| (i % 3 + 1) as f64).collect();
        let report = Solver::new(&a, &options)
            .unwrap()
            .solve(&b, &mut x)
            .unwrap();
        assert_eq!(report.status, Status::Stagnated);
        assert!(matches!(
            report.notes()[0],
            Note::Singular { components: 2, .. }
        ));
        for k in 0..2 {
            let level = shifted(&centred(&part(&expected, k)), (k + 1) as f64);
            assert!(distance(&part(&x, k), &level) < 1e-4, "{options:?}");
        }
        assert!(
            distance(&part(&x, 2), &part(&expected, 2)) < 1e-3,
            "{options:?}"
        );
    }
}

#[test]
fn an_operator_is_probed_for_the_constant() {
    let (a, expected) = (
        laplacian(N, weighted_edges(1), 0.0),
        centred(&random_vector(N, 1)),
    );
    let b = shifted(&multiply(&a, &expected), 1e-3);
    let operator = FnOperator::new(N, |x, y| y.copy_from_slice(&multiply(&a, x)));
    let Err(Error::NotConverged(best)) = spgsolve::solve(operator, &b) else {
        panic!("no x can meet that b")
    };
    assert!(best.report.to_string().contains("least-squares"));
    assert!(distance(&best.x, &expected) < 1e-5);
}

#[test]
fn a_rounded_laplacian_is_taken_as_singular() {
    let (mut converged, mut indefinite) = (0, 0);
    for (seed, round) in (0..6).zip([to_single, to_seven_digits].into_iter().cycle()) {
        let (exact, expected) = (
            laplacian(N, weighted_edges(seed), 0.0),
            centred(&random_vector(N, 1)),
        );
        let (a, b) = (
            exact.map(|&value| round(value)),
            multiply(&exact, &expected),
        );
        for options in solvers() {
            for offset in [0.0, 1e-3] {
                let (x, report) = run(&a, &shifted(&b, offset), &options);
                assert!(
                    matches!(report.status, Status::Converged | Status::Stagnated),
                    "{report}"
                );
                assert!(distance(&centred(&x), &expected) < 1e-4, "{options:?}");
                assert!(mean(&x).abs() <= if offset > 0.0 { 1e-12 } else { 3.1 });
                converged += usize::from(report.converged());
                indefinite += usize::from(report.notes().contains(&Note::IndefiniteByRounding));
            }
        }
    }
    assert!(converged > 0 && indefinite > 0);
}

#[test]
fn a_small_shift_is_not_taken_for_rounding() {
    let a = laplacian(N, grid_edges(SIDE), 1e-6).map(|&value| to_seven_digits(value));
    let report = assert_solves(&a, &random_vector(N, 1), &Options::new());
    assert_eq!(report.notes(), []);
}

#[test]
fn rounding_excuses_no_real_negative_eigenvalue() {
    let a = laplacian(N, weighted_edges(1), -1e-3).map(|&value| to_single(value));
    let result = spgsolve::solve(&a, &random_vector(N, 1));
    assert!(
        matches!(result, Err(Error::NotPositiveDefinite(_))),
        "{result:?}"
    );
}

#[test]
fn x_does_not_drift_along_a_null_vector_that_is_not_known() {
    let scales = shifted(&random_vector(N, 2), 2.0);
    let grid = laplacian(N, grid_edges(SIDE), 0.0);
    let entries = grid
        .iter()
        .map(|(&value, (i, j))| (i as usize, j as usize, value));
    let a = from_entries(
        N,
        entries.map(|(i, j, value)| (i, j, value * (scales[i] * scales[j]))),
    );
    let expected = random_vector(N, 1);
    for options in solvers() {
        for offset in [1e-6, 1e-3, 1e-1] {
            let mut b = multiply(&a, &expected);
            b.iter_mut()
                .zip(&scales)
                .for_each(|(b, scale)| *b += offset / scale);
            for limit in [30, 100, 300] {
                let (x, _) = run(&a, &b, &options.clone().max_iter(limit));
                assert!(
                    norm(&x) < 10.0 * norm(&expected),
                    "{options:?}, {offset}, {limit}"
                );
            }
            let (x, report) = run(&a, &b, &options.clone().max_iter(3000));
            assert!(!report.converged());
            assert!(
                relative_residual(&a, &b, &x) < offset,
                "{options:?}: {report}"
            );
            assert!(
                norm(&x) < 10.0 * norm(&expected),
                "{options:?}, {offset}: {}",
                norm(&x)
            );
        }
    }
}
