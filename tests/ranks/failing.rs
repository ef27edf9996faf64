//! What goes wrong on one rank ends the same way on all.

use std::{ops::ControlFlow, time::Duration};

use spgsolve::{Error, Matrix, Status, Triangle, problems};

use crate::{
    common::*,
    job::{Case, Job},
};

pub const CASES: &[Case] = &[
    ("a bad matrix gets the message of one process", bad_matrices),
    ("bad arguments on one rank", bad_arguments),
    ("options that differ are refused", different_options),
    ("one rank stops all", stops),
];

const N: usize = 900;

fn grid_with(entries: &[(usize, usize, f64)]) -> CsrMatrix {
    &problems::poisson_2d(30).unwrap() + &from_entries(N, entries.iter().copied())
}

fn bad_matrices(job: &Job) {
    let grid = grid_with(&[]);
    let lower = grid.iter().filter(|(_, (i, j))| j <= i);
    let lower = from_entries(
        N,
        lower.map(|(&value, (i, j))| (i as usize, j as usize, value)),
    );
    let b = random_vector(N, 1);
    for a in [
        grid_with(&[(N - 1, 3, f64::NAN)]),
        grid_with(&[(N - 1, 3, 0.5)]),
        grid_with(&[(N - 2, N - 2, -5.0)]),
        lower,
    ] {
        let alone = Solver::new(&a, &Options::new()).unwrap_err();
        let error = job.solver(&a, &Options::new()).unwrap_err();
        assert_eq!(error.to_string(), alone.to_string());
    }
    let indefinite = grid_with(&[(N - 40, N - 40, -3.3)]);
    for precond in [Precond::Jacobi, Precond::Amg, Precond::Cholesky] {
        let outcome = job
            .solver(&indefinite, &options("cg", precond))
            .and_then(|mut solver| solver.solve(job.own(&b), &mut vec![0.0; solver.dim()]));
        assert!(
            matches!(outcome, Err(Error::NotPositiveDefinite(_))),
            "{precond}: {outcome:?}"
        );
    }
}

fn bad_arguments(job: &Job) {
    let column = if job.is_last() { 99 } else { 0 };
    let error = Matrix::from_local_rows(&job.world, &[0, 1], &[column], &[1.0]).unwrap_err();
    assert!(error.to_string().contains("is outside"), "{error}");

    let (a, b) = (grid_with(&[]), random_vector(N, 1));
    let mut solver = job.solver(&a, &options("cg", Precond::Auto)).unwrap();
    let mut bad = b.clone();
    bad[N - 1] = f64::NAN;
    let mut x = vec![0.0; solver.dim()];
    let error = solver.solve(job.own(&bad), &mut x).unwrap_err();
    assert!(error.to_string().starts_with("entry 900 of b"), "{error}");
    let short = &job.own(&b)[usize::from(job.is_last())..];
    assert!(matches!(
        solver.solve(short, &mut x),
        Err(Error::InvalidShape(_))
    ));
    let error = solver.set_bounds(job.own(&bad), 9.0).unwrap_err();
    assert!(error.to_string().contains("entry 900 of x"), "{error}");
    let broken = grid_with(&[(N - 1, N - 1, -9.0)]);
    assert!(solver.update_values(job.own_values(&broken)).is_err());

    // It is as it was.
    let (x, report) = job.run(&mut solver, &b);
    assert!(report.converged() && relative_residual(&a, &b, &x) <= 1e-8);
}

fn different_options(job: &Job) {
    if job.size() == 1 {
        return;
    }
    let (a, b) = (grid_with(&[]), random_vector(N, 1));
    let on_last = |options: Options| {
        if job.is_last() {
            options
        } else {
            Options::new()
        }
    };
    let assert_names = |error: Error, name: &str| {
        let text = error.to_string();
        assert!(text.contains("different") && text.contains(name), "{text}");
    };
    let ones = vec![1.0; job.rows(N).len()];
    for (name, options) in [
        ("method", options("atc1", Precond::Auto)),
        ("preconditioner", Options::new().precond(Precond::Amg)),
        ("rtol", Options::new().rtol(1e-3)),
        ("iteration limit", Options::new().max_iter(3)),
        ("negate", Options::new().negate(true)),
        ("near-null", Options::new().near_null(ones, 1)),
    ] {
        assert_names(job.solver(&a, &on_last(options)).unwrap_err(), name);
    }
    let matrix = job.matrix(&a).unwrap();
    let copy = match job.is_last() {
        true => matrix.mirror(Triangle::Lower),
        false => matrix.try_into_owned(),
    };
    assert!(copy.unwrap_err().to_string().contains("whole rows"));

    let own_machine = on_last(Options::new().threads(2).kernel(spgsolve::Kernel::Portable));
    let mut solver = job.solver(&a, &own_machine).unwrap();
    let atol = if job.is_last() { 1e-3 } else { 0.0 };
    solver.set_tolerances(1e-8, atol).unwrap();
    let outcome = solver.solve(job.own(&b), &mut vec![0.0; solver.dim()]);
    assert_names(outcome.unwrap_err(), "atol");
    solver.set_tolerances(1e-8, 0.0).unwrap();
    assert!(job.run(&mut solver, &b).1.converged());
}

fn stops(job: &Job) {
    let (a, b) = (grid_with(&[]), random_vector(N, 1));
    for method in ["cg", "atc1:delay=1"] {
        let mut solver = job.solver(&a, &options(method, Precond::Jacobi)).unwrap();
        let mut x = vec![0.0; solver.dim()];
        let report = solver.solve_with(job.own(&b), &mut x, |step| {
            match job.is_last() && step.iteration == 5 {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        let report = report.unwrap();
        assert!(
            report.status == Status::Interrupted && report.iterations <= 6,
            "{report}"
        );
        solver.set_limits(None, job.is_last().then_some(Duration::ZERO));
        assert_eq!(job.run(&mut solver, &b).1.status, Status::TimeLimit);
        solver.set_limits(None, None);
        assert!(job.run(&mut solver, &b).1.converged());
    }
}
