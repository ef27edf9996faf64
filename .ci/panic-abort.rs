//! What must work in a program that cannot unwind. It expects 1 GB of address space.

use std::{error::Error, ops::ControlFlow};

use spgsolve::{FnOperator, Options, Precond, Solver, Status, interruptible, problems};

fn main() -> Result<(), Box<dyn Error>> {
    const { assert!(cfg!(panic = "abort")) };
    let problem = problems::torsion(70)?;
    let (b, n) = (&problem.b, problem.b.len());
    for precond in [
        Precond::Auto,
        Precond::Fsai,
        Precond::Amg,
        Precond::Cholesky,
    ] {
        let mut solver = Solver::new(&problem.a, &Options::new().precond(precond).threads(2))?;
        assert!(solver.solve(b, &mut vec![0.0; n])?.converged());
    }
    let mut solver = Solver::new(&problem.a, &Options::new())?;
    solver.set_bounds(&problem.lower, &problem.upper)?;
    assert!(solver.solve(b, &mut vec![0.0; n])?.converged());

    // A set-up that has begun runs to its end, so the stop is heard by a later one.
    let stop = || ControlFlow::Break(());
    let report = interruptible(stop, || {
        while Solver::new(&problem.a, &Options::new().precond(Precond::Amg)).is_ok() {}
        solver.solve(b, &mut vec![0.0; n])
    })?;
    assert_eq!(report.status, Status::Interrupted);

    let huge = FnOperator::new(100_000_000, |x, y| y.copy_from_slice(x));
    let refusal = Solver::new(huge, &Options::new()).unwrap_err();
    assert!(matches!(refusal, spgsolve::Error::OutOfMemory { .. }));
    println!("it solves, stops and refuses without unwinding");
    Ok(())
}
