//! Set-ups that end early. A listener without an interval is asked at every checkpoint, so these
//! tests count where users would wait.

use std::{
    cell::Cell,
    ops::ControlFlow::{Break, Continue},
    panic::{self, AssertUnwindSafe},
    thread,
    time::Duration,
};

use super::{Options, Solver};
use crate::{
    CsrMatrix, Error, FnOperator, Matrix, Operator, PackedMatrix, Precond, Progress, Report,
    Status,
    kernel::{mock_control_group, with_stop_callback},
    problems,
};

/// Runs `work` with a stop at its checkpoint `number`, and says whether that was reached.
fn stopping_at<T>(number: usize, work: impl FnOnce() -> T) -> (T, bool) {
    let mut left = (0..number).map(|_| Continue(()));
    with_stop_callback(
        Duration::ZERO,
        &mut || left.next().unwrap_or(Break(())),
        work,
    )
}

fn solved(solver: &mut Solver<'_>) -> (Vec<f64>, Report) {
    let mut x = vec![0.0; solver.dim()];
    let report = solver.solve(&vec![1.0; x.len()], &mut x).unwrap();
    (x, report)
}

fn solver_of(a: &CsrMatrix, upper: f64) -> Solver<'_> {
    let mut solver = Solver::new(a, &Options::new()).unwrap();
    solver.set_bounds(f64::NEG_INFINITY, upper).unwrap();
    solver
}

#[test]
fn set_ups_have_checkpoints_in_proportion_to_their_size() {
    let checkpoints = |side: usize, precond: Precond| {
        let (a, mut count) = (problems::poisson_2d(side).unwrap(), 0);
        let mut tally = || {
            count += 1;
            Continue(())
        };
        let options = Options::new().precond(precond).threads(1);
        with_stop_callback(Duration::ZERO, &mut tally, || {
            Solver::new(&a, &options).unwrap()
        });
        count
    };
    for (precond, rows_each) in [
        (Precond::Jacobi, 2048),
        (Precond::Fsai, 256),
        (Precond::Amg, 128),
    ] {
        let more = checkpoints(300, precond) - checkpoints(100, precond);
        assert!(more >= 80_000 / rows_each, "{precond}: {more}");
    }
}

#[test]
fn new_values_that_are_stopped_anywhere_change_nothing() {
    let [old, new] = [1, 2].map(|seed| problems::diffusion_2d(80, 10.0, seed).unwrap());
    for precond in [
        Precond::Jacobi,
        Precond::Fsai,
        Precond::Amg,
        Precond::Cholesky,
    ] {
        let mut solver = Solver::new(&old, &Options::new().precond(precond).threads(2)).unwrap();
        let (before, mut number) = (solved(&mut solver).0, 0);
        while let (result, true) = stopping_at(number, || solver.update_values(new.data())) {
            assert!(
                matches!(result, Err(Error::Interrupted)),
                "{precond}, {number}"
            );
            assert!(solved(&mut solver).0 == before, "{precond}, {number}");
            number += 1;
        }
        assert!(number > 4, "{precond}: {number}");
        assert!(solved(&mut solver).0 != before);
    }
}

#[test]
fn new_bounds_that_are_stopped_anywhere_change_nothing() {
    let a = problems::poisson_2d(200).unwrap();
    let each: Vec<f64> = (0..a.rows()).map(|i| 1.0 / (1 + i % 3) as f64).collect();
    let (below, none) = (
        each.iter().map(|upper| -upper).collect(),
        vec![f64::INFINITY; a.rows()],
    );
    let no_lower: Vec<f64> = none.iter().map(|upper| -upper).collect();
    let mut solver = Solver::new(&a, &Options::new().method("bb1".parse().unwrap())).unwrap();
    solver.set_limits(Some(3), None);
    for (lower, upper) in [
        (&no_lower, &vec![0.1; a.rows()]),
        (&below, &each),
        (&no_lower, &none),
    ] {
        let (before, mut number) = (solved(&mut solver).0, 0);
        while let (Err(error), _) = stopping_at(number, || solver.set_bounds(lower, upper)) {
            assert!(matches!(error, Error::Interrupted));
            assert!(solved(&mut solver).0 == before, "{number}");
            number += 1;
        }
        let (after, report) = solved(&mut solver);
        assert!(number > 1 && after != before);
        assert_eq!(report.method.to_string(), "bb1");
    }
}

#[test]
fn sorting_a_matrix_can_be_stopped() {
    let (starts, rows, values) = problems::poisson_2d(100).unwrap().into_raw_storage();
    let (result, _) = stopping_at(50, || Matrix::from_csc(&starts, &rows, &values));
    assert!(matches!(result, Err(Error::Interrupted)));
}

/// Solves, and makes the first set-up on the way seem to take 0.1 s.
fn solve_slowly<T>(solve: impl FnOnce(&Cell<usize>) -> T) -> T {
    // Between two steps there are fewer checkpoints than this, unless something is built.
    const IN_A_SET_UP: usize = 220;
    let (since_step, mut has_slept) = (Cell::new(0), false);
    let mut delay = || {
        since_step.set(since_step.get() + 1);
        if since_step.get() == IN_A_SET_UP && !std::mem::replace(&mut has_slept, true) {
            thread::sleep(Duration::from_millis(110));
        }
        Continue(())
    };
    let (result, _) = with_stop_callback(Duration::ZERO, &mut delay, || solve(&since_step));
    assert!(has_slept);
    result
}

#[test]
fn a_repeat_stops_the_set_up_of_auto_which_tries_again() {
    let a = problems::poisson_2d(300).unwrap();
    let b = vec![1.0; a.rows()];
    for upper in [f64::INFINITY, 5000.0] {
        let (mut solver, mut x) = (solver_of(&a, upper), vec![0.0; a.rows()]);
        let mut seen: Vec<Progress> = Vec::new();
        let report = solve_slowly(|since_step| {
            solver.solve_with(&b, &mut x, |step| {
                since_step.set(0);
                seen.push(*step);
                if step.is_repeat {
                    Break(())
                } else {
                    Continue(())
                }
            })
        });
        let (report, repeat) = (report.unwrap(), seen.pop().unwrap());
        assert_eq!(
            (report.status, report.iterations),
            (Status::Interrupted, seen.len())
        );
        assert_eq!(
            repeat,
            Progress {
                is_repeat: true,
                ..seen[seen.len() - 1]
            }
        );
        assert!(
            report
                .stages()
                .iter()
                .all(|stage| stage.precond == Precond::Jacobi)
        );
        assert!(report.objective < 0.0);

        let (_, report) = solved(&mut solver);
        assert!(report.converged());
        assert!(
            report
                .stages()
                .iter()
                .any(|stage| stage.precond == Precond::Amg)
        );
    }
}

#[test]
fn iterates_are_not_repeated() {
    let a = problems::poisson_2d(300).unwrap();
    let (mut solver, mut calls) = (solver_of(&a, f64::INFINITY), 0);
    let report = solve_slowly(|since_step| {
        solver.solve_with_iterates(&vec![1.0; a.rows()], &mut vec![0.0; a.rows()], |_, _| {
            since_step.set(0);
            calls += 1;
            Continue(())
        })
    });
    assert_eq!(report.unwrap().iterations, calls);
}

#[test]
fn a_listeners_panic_reaches_the_caller() {
    let a = problems::poisson_2d(200).unwrap();
    let mut calls = 0;
    let mut ask = || {
        calls += 1;
        assert!(calls < 30, "listener");
        Continue(())
    };
    let set_up = || Solver::new(&a, &Options::new().precond(Precond::Fsai).threads(2));
    let panic = panic::catch_unwind(AssertUnwindSafe(|| {
        with_stop_callback(Duration::ZERO, &mut ask, set_up)
    }));
    assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"listener"));
}

#[test]
fn a_stop_never_unwinds_through_an_operator() {
    let a = Matrix::try_from(problems::poisson_2d(10).unwrap()).unwrap();
    let mut packed = PackedMatrix::new(&a, &Options::new()).unwrap();
    let (mut entered, mut left) = (0, 0);
    for number in 0..40 {
        let operator = FnOperator::new(100, |x, y| {
            entered += 1;
            packed.apply(x, y);
            left += 1;
        });
        _ = stopping_at(number, || Solver::new(operator, &Options::new()));
    }
    assert!(entered > 0 && entered == left);
}

#[test]
fn a_control_group_refuses_a_set_up_and_keeps_auto_to_jacobi() {
    // The mock is this thread's alone.
    let (a, options) = (
        problems::poisson_2d(700).unwrap(),
        Options::new().threads(1),
    );
    mock_control_group(30);
    assert!(matches!(
        Solver::new(&a, &options),
        Err(Error::OutOfMemory { .. })
    ));
    mock_control_group(100);
    let mut solver = Solver::new(&a, &options.max_iter(200)).unwrap();
    mock_control_group(10);
    assert!(matches!(
        solver.update_values(a.data()),
        Err(Error::OutOfMemory { .. })
    ));
    let (_, report) = solved(&mut solver);
    assert_eq!((report.precond, report.iterations), (Precond::Jacobi, 200));

    mock_control_group(1000);
    let mut solver = Solver::new(&a, &Options::new().threads(1).max_iter(200)).unwrap();
    assert_eq!(solved(&mut solver).1.precond, Precond::Amg);
}
