//! A solve that a limit or a stop ends returns the iterate of least objective.

use std::{ops::ControlFlow, time::Duration};

use spgsolve::{Status, problems};

use crate::*;

fn objective(a: &CsrMatrix, b: &[f64], x: &[f64]) -> f64 {
    let terms = multiply(a, x).into_iter().zip(b).zip(x);
    terms.map(|((ax, b), x)| (0.5 * ax - b) * x).sum()
}

#[test]
fn a_limit_returns_the_least_objective_of_all_iterates() {
    let grid = problems::poisson_2d(30).unwrap();
    let (mut was_earlier, mut raised_residual) = (0, 0);
    for (a, b) in [
        (grid.clone(), random_vector(900, 1)),
        (grid.clone(), vec![1.0; 900]),
        (&grid * &grid, random_vector(900, 2)),
    ] {
        for (method, limit) in (1..40).flat_map(|k| ["atc1", "bb1:delay=1", "cg"].map(|m| (m, k))) {
            let options = options(method, Precond::Jacobi).max_iter(limit);
            let (mut x, mut objectives) = ([0.0; 900], vec![0.0]);
            let mut solver = Solver::new(&a, &options).unwrap();
            let report = solver.solve_with_iterates(&b, &mut x, |step, x| {
                assert!((relative_residual(&a, &b, x) / step.relative_residual - 1.0).abs() < 1e-6);
                objectives.push(objective(&a, &b, x));
                ControlFlow::Continue(())
            });
            let report = report.unwrap();
            let least = objectives.iter().copied().fold(0.0, f64::min);
            assert_eq!(
                (report.status, report.iterations),
                (Status::MaxIterations, limit)
            );
            for returned in [objective(&a, &b, &x), report.objective] {
                assert!((returned / least - 1.0).abs() < 1e-12, "{method}, {limit}");
            }
            assert!((relative_residual(&a, &b, &x) / report.relative_residual - 1.0).abs() < 1e-6);
            was_earlier += usize::from(least < objectives[limit]);
            raised_residual += usize::from(report.relative_residual > 1.0);
        }
    }
    assert!(was_earlier > 10 && raised_residual > 10);
}

#[test]
fn the_least_objective_outlasts_the_checks_of_a_long_solve() {
    let grid = problems::poisson_2d(40).unwrap();
    let (a, b) = (&grid * &grid, [1.0; 1600]);
    for stop in (1001..1600).step_by(53) {
        let mut solver = Solver::new(&a, &options("bb1", Precond::Jacobi)).unwrap();
        let mut least = 0.0_f64;
        let report = solver.solve_with_iterates(&b, &mut [0.0; 1600], |step, x| {
            least = least.min(objective(&a, &b, x));
            match step.iteration == stop {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        let report = report.unwrap();
        assert_eq!(report.status, Status::Interrupted);
        assert!((report.objective / least - 1.0).abs() < 1e-9, "{stop}");
    }
}

#[test]
fn a_penalty_that_cuts_the_residual_at_once_does_not_hold_x_back() {
    let grid = problems::poisson_2d(30).unwrap();
    let a = &(&grid * &grid) + &from_entries(900, (0..30).map(|i| (i, i, 1e8)));
    let b: Vec<_> = (0..900).map(|i| if i < 30 { 1e6 } else { 1.0 }).collect();
    let objectives = [5, 10, 30, 60].map(|limit| {
        let (x, _) = run(&a, &b, &options("cg", Precond::Jacobi).max_iter(limit));
        objective(&a, &b, &x)
    });
    assert!(objectives.is_sorted_by(|a, b| a > b), "{objectives:?}");
}

#[test]
fn resuming_makes_progress_with_or_without_bounds() {
    let (a, b) = (problems::poisson_2d(60).unwrap(), [1.0; 3600]);
    for method in ["auto", "atc1"] {
        for upper in [f64::INFINITY, 100.0] {
            let options = options(method, Precond::Jacobi).max_iter(10);
            let (mut solver, mut x) = (Solver::new(&a, &options).unwrap(), [0.0; 3600]);
            solver.set_bounds(-upper, upper).unwrap();
            for _ in 0..10 {
                let before = objective(&a, &b, &x);
                let report = solver.solve(&b, &mut x).unwrap();
                assert_eq!(report.status, Status::MaxIterations);
                assert!(objective(&a, &b, &x) < before, "{method}, {upper}");
                assert!(x.iter().all(|&x| x <= upper));
            }
        }
    }
}

#[test]
fn a_limit_with_a_mere_scaling_names_a_stronger_preconditioner() {
    let (a, b) = (problems::poisson_2d(30).unwrap(), [1.0; 900]);
    for precond in [Precond::None, Precond::Jacobi] {
        let options = options("cg", precond);
        for limited in [
            options.clone().max_iter(3),
            options.time_limit(Duration::ZERO),
        ] {
            assert!(run(&a, &b, &limited).1.to_string().contains("`amg`"));
        }
    }
}

#[test]
fn steps_that_overflow_show_no_nan() {
    let (a, b) = (problems::diffusion_2d(12, 1e4, 3).unwrap(), [1.0; 144]);
    let options = options("cbb1:m=30:delay=1", Precond::None).rtol(0.0);
    let mut overflows = 0;
    let mut solver = Solver::new(&a, &options.max_iter(3000)).unwrap();
    let report = solver.solve_with(&b, &mut [0.0; 144], |step| {
        let optional = [step.bb1, step.bb2, step.gamma()].into_iter().flatten();
        let mut all = optional.chain([step.residual, step.objective, step.alpha]);
        assert!(!all.any(f64::is_nan), "{step:?}");
        overflows += usize::from(step.objective.is_infinite());
        ControlFlow::Continue(())
    });
    assert!(
        report.unwrap().objective <= 0.0 && overflows > 1,
        "{overflows}"
    );
}
