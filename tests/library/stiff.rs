//! Stiff, singular and indefinite matrices are told apart.

use spgsolve::{Error, Status, problems};

use crate::*;

/// An Euler-Bernoulli beam of unit length and stiffness without its first `held` unknowns, and a
/// unit load at its tip. Each node has a deflection and a slope.
fn bent_beam(elements: usize, held: usize) -> (CsrMatrix, Vec<f64>) {
    const LOCAL: [[f64; 4]; 4] = [
        [12.0, 6.0, -12.0, 6.0],
        [6.0, 4.0, -6.0, 2.0],
        [-12.0, -6.0, 12.0, -6.0],
        [6.0, 2.0, -6.0, 4.0],
    ];
    let (h, n) = (1.0 / elements as f64, 2 * elements + 2);
    let scale = [1.0, h, 1.0, h];
    let entries = (0..16 * elements).map(|k| {
        let (first, i, j) = (k / 16 * 2, k / 4 % 4, k % 4);
        let value = LOCAL[i][j] * (scale[i] * scale[j]) / (h * h * h);
        (first + i, first + j, value)
    });
    let kept: Vec<_> = (held..n).collect();
    let b = kept.iter().map(|&i| f64::from(i == n - 2)).collect();
    (select(&from_entries(n, entries), &kept), b)
}

/// The unknown that a message names, counted from 0.
fn named_unknown(report: &Report) -> usize {
    let number_in = |message: String| {
        let (_, rest) = message.split_once("unknown ").expect(&message);
        rest.split(' ').next().unwrap().parse::<usize>().unwrap()
    };
    let unknown = number_in(format!("{report:#}"));
    assert_eq!(number_in(report.to_string()), unknown + 1);
    unknown
}

#[test]
fn a_fine_cantilever_sinks_by_a_third() {
    for elements in [3000, 7000, 9000, 10_000] {
        let (a, b) = bent_beam(elements, 2);
        for (method, precond) in [
            ("auto", Precond::Auto),
            ("cg", Precond::Cholesky),
            ("atc1", Precond::Cholesky),
        ] {
            let (x, report) = run(&a, &b, &options(method, precond));
            assert!(report.is_at_rounding_floor(), "{elements}: {report}");
            let tip = x[x.len() - 2];
            assert!(
                (3.0 * tip - 1.0).abs() < 1e-5,
                "{elements}, {method}: {tip}"
            );
        }
    }
}

#[test]
fn a_hinged_one_is_a_mechanism() {
    for elements in [64, 100, 1000, 3000, 6000, 8000] {
        let (a, b) = bent_beam(elements, 1);
        let (_, report) = run(&a, &b, &Options::new());
        let message = report.to_string();
        assert!(
            message.contains("singular, as far as the precision"),
            "{elements}: {message}"
        );
        assert!(
            named_unknown(&report) > elements && report.iterations < 1000,
            "{message}"
        );
    }
}

#[test]
fn a_strong_smoother_tends_to_the_least_squares_line() {
    let n = 300;
    let differences = (0..9 * (n - 2)).map(|k| {
        let (first, i, j) = (k / 9, k / 3 % 3, k % 3);
        let weight = |k: usize| if k == 1 { -2.0 } else { 1.0 };
        (first + i, first + j, 1e14 * weight(i) * weight(j))
    });
    let a = from_entries(n, differences.chain((0..n).map(|i| (i, i, 1.0))));
    let line: Vec<_> = (0..n).map(|i| 3.0 + i as f64 / 100.0).collect();
    // These ripples are orthogonal to every line.
    let ripples = [1.0, -1.0, -1.0, 1.0].into_iter().cycle();
    let b: Vec<_> = line.iter().zip(ripples).map(|(y, r)| y + r).collect();
    let (x, report) = run(&a, &b, &Options::new());
    assert!(report.is_at_rounding_floor(), "{report}");
    assert!(distance(&x, &line) < 1e-5 && report.notes().is_empty());
}

#[test]
fn a_weak_spring_holds_a_grid() {
    let spring = 2.0_f64.powi(-42);
    let a = &laplacian(900, grid_edges(30), 0.0) + &from_entries(900, [(465, 465, spring)]);
    let (x, report) = run(&a, &[1.0; 900], &Options::new());
    assert!(report.is_at_rounding_floor(), "{report}");
    assert!((x[465] * spring / 900.0 - 1.0).abs() < 1e-6);
}

#[test]
fn the_unknown_that_is_named_lies_on_the_loose_part() {
    // A held grid, and after it a loose one, in plain units or in others.
    let edges = grid_edges(10).flat_map(|(i, j, w)| [(i, j, w), (100 + i, 100 + j, w)]);
    let plain = &laplacian(200, edges, 0.0) + &from_entries(200, [(0, 0, 1.0)]);
    let unit = |i: u32| 1.0 + f64::from(i % 7) / 3.0;
    let entries = plain.iter();
    let entries = entries.map(|(a, (i, j))| (i as usize, j as usize, a * (unit(i) * unit(j))));
    for a in [from_entries(200, entries), plain.clone()] {
        for precond in PRECONDS {
            let (_, report) = run(&a, &[1.0; 200], &options("cg", precond));
            assert_eq!(report.status, Status::Stagnated, "{precond}");
            assert!(named_unknown(&report) >= 100, "{precond}: {report}");
        }
    }
}

#[test]
fn a_negative_eigenvalue_within_the_rounding_of_singles_is_called_that() {
    let lowest = 8.0 * (std::f64::consts::PI / 122.0).sin().powi(2);
    let shift = from_entries(3600, (0..3600).map(|i| (i, i, -1.000_3 * lowest)));
    let a = (&problems::poisson_2d(60).unwrap() + &shift).map(|&value| to_single(value));
    for precond in PRECONDS {
        let (_, report) = run(&a, &random_vector(3600, 1), &options("cg", precond));
        let message = report.to_string();
        assert!(
            message.contains("negative eigenvalue"),
            "{precond}: {message}"
        );
    }
    let beyond = &a + &shift;
    let result = spgsolve::solve(&beyond, &random_vector(3600, 1));
    assert!(matches!(result, Err(Error::NotPositiveDefinite(_))));
}

/// CᵀC and Cᵀd for `rows` samples of `count` overlapping bells, summed with this rounding.
fn bells(rows: usize, count: usize, round: fn(f64) -> f64) -> (CsrMatrix, Vec<f64>) {
    let bell = |k: usize, j: usize| {
        let offset = k as f64 / rows as f64 - j as f64 / count as f64;
        round((-offset * offset / 0.01).exp())
    };
    let c: Vec<Vec<_>> = (0..count)
        .map(|j| (0..rows).map(|k| bell(k, j)).collect())
        .collect();
    let noise = random_vector(rows, 1);
    let d: Vec<_> = (0..rows)
        .map(|k| c[count / 4][k] + c[count / 3][k] + c[count - 9][k] + 1e-3 * noise[k])
        .collect();
    let dot = |u: &[f64], v: &[f64]| u.iter().zip(v).fold(0.0, |sum, (u, v)| round(sum + u * v));
    let entries = (0..count * count).map(|k| (k / count, k % count));
    (
        from_entries(count, entries.map(|(i, j)| (i, j, dot(&c[i], &c[j])))),
        c.iter().map(|column| dot(column, &d)).collect(),
    )
}

#[test]
fn wide_normal_equations_are_solved_by_their_factor() {
    let (a, b) = bells(60, 200, |value| value);
    for precond in [Precond::Auto, Precond::Cholesky] {
        _ = assert_solves(&a, &b, &options("auto", precond));
    }
}

#[test]
fn similar_columns_of_a_fit_are_not_taken_for_a_penalty() {
    for (round, rtol) in [(to_single as fn(f64) -> f64, 1e-5), (|value| value, 1e-8)] {
        let (a, b) = bells(200, 150, round);
        let (x, report) = run(&a, &b, &Options::new().rtol(rtol));
        assert!(report.converged() && report.notes().is_empty(), "{report}");
        assert!(norm(&x) < 10.0);
    }
}

#[test]
fn normal_equations_in_singles_end_soon_under_bounds() {
    let (a, b) = bells(500, 200, to_single);
    let mut solver = Solver::new(&a, &Options::new()).unwrap();
    solver.set_bounds(0.0, f64::INFINITY).unwrap();
    let report = solver.solve(&b, &mut [0.0; 200]).unwrap();
    assert!(
        report.iterations < 10_000 && report.relative_residual < 1e-6,
        "{report}"
    );
}
