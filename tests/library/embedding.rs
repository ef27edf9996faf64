//! The solver inside a host: its threads, its panics, and new values on an old pattern.

use std::{
    ops::ControlFlow,
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
};

use rayon::prelude::*;
use spgsolve::{
    Error, FnOperator, Matrix, problems,
    step::{Context, StepRule},
};

use crate::*;

#[test]
fn solves_run_side_by_side_inside_a_pool_and_on_too_many_threads() {
    let (a, b) = (problems::poisson_2d(150).unwrap(), random_vector(22_500, 1));
    let solve = |threads: usize| run(&a, &b, &options("atc1", Precond::Auto).threads(threads)).0;
    let expected = solve(1);
    assert!(solve(64) == expected);
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| assert!(solve(4) == expected));
        }
    });
    for pool_threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(pool_threads)
            .build()
            .unwrap();
        assert!(pool.install(|| (0..6).into_par_iter().all(|_| solve(4) == expected)));
    }
}

#[test]
fn a_solver_moves_to_another_thread() {
    let mut solver = Solver::new(problems::poisson_2d(100).unwrap(), &Options::new()).unwrap();
    let report = thread::spawn(move || solver.solve(&[1.0; 10_000], &mut [0.0; 10_000]));
    assert!(report.join().unwrap().unwrap().converged());
}

#[test]
fn a_users_panic_reaches_the_caller_and_the_solver_lives_on() {
    let (a, b) = (problems::poisson_2d(120).unwrap(), random_vector(14_400, 1));
    let mut calls = 0;
    let operator = FnOperator::new(14_400, |x, y| {
        calls += 1;
        assert!(calls != 5, "operator");
        y.copy_from_slice(&multiply(&a, x));
    });
    let mut solver = Solver::new(operator, &Options::new().threads(2)).unwrap();
    let mut x = vec![0.0; b.len()];
    for culprit in ["operator", "callback"] {
        let callback = |step: &spgsolve::Progress| {
            assert!(step.iteration < 10, "callback");
            ControlFlow::Continue(())
        };
        let panic = catch_unwind(AssertUnwindSafe(|| solver.solve_with(&b, &mut x, callback)));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&culprit));
    }
    assert!(solver.solve(&b, &mut x).unwrap().converged());
    assert!(relative_residual(&a, &b, &x) <= 1e-8);
}

#[test]
fn a_rule_that_gives_no_step_is_an_error() {
    struct Backwards;
    impl StepRule for Backwards {
        fn step(&mut self, context: &Context) -> f64 {
            -context.bb1()
        }
    }
    let mut solver = Solver::new(problems::poisson_2d(5).unwrap(), &Options::new()).unwrap();
    solver.set_rule(Backwards).unwrap();
    assert!(matches!(
        solver.solve(&[1.0; 25], &mut [0.0; 25]),
        Err(Error::InvalidValue(_))
    ));
}

#[test]
fn new_values_are_solved_and_bad_ones_change_nothing() {
    let [old, new] = [1, 2].map(|seed| problems::diffusion_2d(60, 10.0, seed).unwrap());
    let b = random_vector(3600, 1);
    for precond in PRECONDS {
        let mut solver = Solver::new(&old, &Options::new().precond(precond)).unwrap();
        solver.update_values(new.data()).unwrap();
        assert!(
            solver
                .update_values(old.map(|value| -value).data())
                .is_err()
        );
        assert!(solver.update_values(&[1.0]).is_err());
        let mut x = vec![0.0; 3600];
        let report = solver.solve(&b, &mut x).unwrap();
        assert!(
            report.converged() && relative_residual(&new, &b, &x) <= 1e-8,
            "{precond}: {report}"
        );
        assert!(
            report.iterations
                <= 2 * assert_solves(&new, &b, &Options::new().precond(precond)).iterations
        );
    }
}

#[test]
fn new_values_follow_the_order_of_the_arrays_as_given() {
    let a = Matrix::from_csc(&[0, 3, 5], &[1, 0, 0, 1, 0], &[0.0, 1.0, 1.0, 1.0, 0.0]).unwrap();
    let mut solver = Solver::new(a, &Options::new()).unwrap();
    solver.update_values(&[1.0, 1.5, 2.5, 3.0, 1.0]).unwrap();
    let mut x = [0.0; 2];
    assert!(solver.solve(&[6.0, 7.0], &mut x).unwrap().converged());
    assert!((x[0] - 1.0).abs() < 1e-9 && (x[1] - 2.0).abs() < 1e-9);
}
