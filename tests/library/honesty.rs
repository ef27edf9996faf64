//! Every status is true, whatever the scale, the tolerance or the matrix.

use std::ops::ControlFlow;

use spgsolve::{Error, FnOperator, RelativeTo, Status, problems};

use crate::*;

#[test]
fn results_do_not_depend_on_the_scale_of_a_or_b() {
    let (a, b) = (
        problems::diffusion_2d(50, 10.0, 1).unwrap(),
        random_vector(2500, 1),
    );
    let (huge, tiny) = (2.0_f64.powi(564), 2.0_f64.powi(-564));
    for (method, precond) in PRECONDS.into_iter().flat_map(|p| [("atc1", p), ("cg", p)]) {
        let (x, _) = run(&a, &b, &options(method, precond));
        for (a_scale, b_scale) in [
            (1.0, huge),
            (1.0, tiny),
            (huge, 1.0),
            (tiny, 1.0),
            (huge, huge),
            (tiny, tiny),
        ] {
            let b: Vec<_> = b.iter().map(|b| b * b_scale).collect();
            let (scaled, report) = run(&a.map(|a| a * a_scale), &b, &options(method, precond));
            assert!(report.converged(), "{method}, {precond}: {report}");
            let is_same = scaled
                .iter()
                .zip(&x)
                .all(|(scaled, x)| *scaled == x * (b_scale / a_scale));
            assert!(is_same, "{method}, {precond}, {a_scale:e}, {b_scale:e}");
        }
    }
}

#[test]
fn a_solution_beyond_the_range_of_doubles_is_no_success() {
    for scale in [1e170, 1e-170] {
        let a = problems::poisson_2d(4).unwrap().map(|a| a * scale);
        let (x, report) = run(&a, &[1.0 / scale; 16], &Options::new());
        assert_eq!(report.status, Status::Stagnated);
        assert!(report.to_string().contains("range of a double"), "{report}");
        assert!(x.iter().all(|x| x.is_finite()));
    }
}

#[test]
fn a_far_start_still_converges() {
    let a = problems::poisson_2d(8).unwrap();
    for method in ["atc1", "cg"] {
        let mut x: Vec<_> = random_vector(64, 1).iter().map(|x| 1e200 * x).collect();
        let report = Solver::new(&a, &options(method, Precond::Jacobi))
            .unwrap()
            .solve(&[1.0; 64], &mut x)
            .unwrap();
        assert!(
            report.converged() && relative_residual(&a, &[1.0; 64], &x) <= 1e-8,
            "{report}"
        );
    }
}

#[test]
fn a_tolerance_below_the_rounding_floor_stagnates_promptly() {
    let (a, b) = (
        problems::diffusion_2d(50, 10.0, 1).unwrap(),
        random_vector(2500, 1),
    );
    for (method, precond) in PRECONDS.into_iter().flat_map(|p| [("atc1", p), ("cg", p)]) {
        let ordinary = assert_solves(&a, &b, &options(method, precond)).iterations;
        for rtol in [1e-17, 0.0] {
            let (x, report) = run(&a, &b, &options(method, precond).rtol(rtol));
            assert_eq!(report.status, Status::Stagnated, "{method}, {precond}");
            assert!(
                report.iterations < 4 * ordinary.max(2),
                "{method}, {precond}: {report}"
            );
            assert!(
                report.backward_error < 1e-16 && report.to_string().contains("rounding"),
                "{report}"
            );
            assert!(relative_residual(&a, &b, &x) <= 1.001 * report.relative_residual);
        }
    }
}

#[test]
fn an_operator_finds_its_rounding_floor_too() {
    let (a, b) = (problems::poisson_2d(20).unwrap(), random_vector(400, 1));
    for (method, scale) in [("atc1", 1.0), ("cg", 1.0), ("atc1", 1e170), ("cg", 1e-170)] {
        let a = a.map(|a| a * scale);
        let operator = FnOperator::new(400, |x, y| y.copy_from_slice(&multiply(&a, x)));
        let mut solver = Solver::new(operator, &options(method, Precond::Auto).rtol(0.0)).unwrap();
        let report = solver.solve(&b, &mut [0.0; 400]).unwrap();
        assert!(
            report.status == Status::Stagnated && report.iterations < 2000,
            "{report}"
        );
        assert!(
            report.relative_residual < 1e-14 && report.to_string().contains("rounding"),
            "{report}"
        );
    }
}

#[test]
fn a_drifted_gradient_is_refreshed_and_never_believed() {
    // Long held steps make the residual rise by many orders, which ruins the updated gradient.
    let (a, b) = (problems::diffusion_2d(20, 1e4, 3).unwrap(), [1.0; 400]);
    let mut solver = Solver::new(&a, &options("cbb1:m=5", Precond::Jacobi)).unwrap();
    let (mut x, mut peak) = ([0.0; 400], 0.0_f64);
    let watch = |step: &spgsolve::Progress| {
        peak = peak.max(step.relative_residual);
        ControlFlow::Continue(())
    };
    let report = solver.solve_with(&b, &mut x, watch).unwrap();
    assert!(peak > 1e9, "the test needs a peak, and got {peak:e}");
    assert!(
        report.converged() && relative_residual(&a, &b, &x) <= 1e-8,
        "{report}"
    );
    assert!(report.matvecs > report.iterations + 1);
}

#[test]
fn a_singular_system_is_solved_if_and_only_if_b_is_in_the_range() {
    // A grid without a fixed value, and three unknowns with zero rows.
    let a = laplacian(3603, grid_edges(60), 0.0);
    let consistent = multiply(&a, &random_vector(3603, 1));
    for (method, precond) in PRECONDS.into_iter().flat_map(|p| [("atc1", p), ("cg", p)]) {
        _ = assert_solves(&a, &consistent, &options(method, precond));
        for spoilt in [7, 3601] {
            let mut b = consistent.clone();
            b[spoilt] += 10.0;
            let (x, report) = run(&a, &b, &options(method, precond));
            assert_eq!(
                report.status,
                Status::Stagnated,
                "{method}, {precond}, {spoilt}"
            );
            assert!(
                report.iterations < 5000 && report.to_string().contains("singular"),
                "{report}"
            );
            assert!(relative_residual(&a, &b, &x) <= 1.0);
        }
    }
}

#[test]
fn a_negative_eigenvalue_is_found_on_the_way() {
    let a = laplacian(3600, grid_edges(60), -0.05);
    for (method, precond) in PRECONDS
        .into_iter()
        .flat_map(|p| [("atc1", p), ("sd", p), ("cg", p)])
    {
        let result = Solver::new(&a, &options(method, precond))
            .and_then(|mut solver| solver.solve(&random_vector(3600, 1), &mut [0.0; 3600]));
        assert!(
            matches!(result, Err(Error::NotPositiveDefinite(_))),
            "{method}, {precond}: {result:?}"
        );
    }
}

#[test]
fn the_one_line_call_is_ok_only_if_converged() {
    let a = laplacian(2, [(0, 1, 1.0)], 0.0);
    let Err(Error::NotConverged(best)) = spgsolve::solve(&a, &[1.0, 0.0]) else {
        panic!("no error")
    };
    assert_eq!((best.report.status, best.x.len()), (Status::Stagnated, 2));
}

#[test]
fn the_tolerances_mean_what_they_say() {
    let a = problems::poisson_2d(10).unwrap();
    let solve = |b: f64, options: Options| {
        let mut x = [1.0; 100];
        let report = Solver::new(
            &a,
            &options
                .method("bb1".parse().unwrap())
                .precond(Precond::None),
        )
        .unwrap()
        .solve(&[b; 100], &mut x);
        assert!(report.unwrap().converged());
        norm(&gradient(&a, &[b; 100], &x))
    };
    assert_eq!(solve(0.0, Options::new()), 0.0);
    assert!((1e-6..=1e-3).contains(&solve(1.0, Options::new().rtol(0.0).atol(1e-3))));
    let from_start = solve(
        0.0,
        Options::new().rtol(1e-3).relative_to(RelativeTo::Start),
    );
    assert!((1e-6..=1e-3).contains(&(from_start / norm(&multiply(&a, &[1.0; 100])))));
}
