//! `solve`, the `Solver` and its bounds.

use std::{fmt::Debug, ops::ControlFlow, time::Duration};

use spgsolve::{
    Bound, Error, IntoSystem, Options, Preconditioner, Progress, Report, Solution, Solver,
    step::StepRule,
};

use super::AutoTraits;

implements!(Solver<'_>: Debug + Send + Unpin);

fn solve<'a>(a: impl IntoSystem<'a>, b: &[f64]) -> Result<Solution, Error> {
    spgsolve::solve(a, b)
}

fn new<'a>(a: impl IntoSystem<'a>, options: &Options) -> Result<Solver<'a>, Error> {
    Solver::new(a, options)
}

fn plain_methods<'a>(_: Solver<'a>) {
    let _: fn(&Solver<'a>) -> usize = Solver::dim;
    let _: fn(&mut Solver<'a>, &[f64], &mut [f64]) -> Result<Report, Error> = Solver::solve;
    let _: for<'s> fn(&'s Solver<'a>) -> Option<&'s [f64]> = Solver::multipliers;
    let _: fn(&mut Solver<'a>, f64, f64) -> Result<(), Error> = Solver::set_tolerances;
    let _: fn(&mut Solver<'a>, Option<usize>, Option<Duration>) = Solver::set_limits;
    let _: fn(&mut Solver<'a>, &[f64]) -> Result<(), Error> = Solver::update_values;
    let _: fn(&mut Solver<'a>, &[f64], &mut [f64]) -> Result<(), Error> = Solver::precondition;
}

fn interruptible<T>(ask: impl FnMut() -> ControlFlow<()>, work: impl FnOnce() -> T) -> T {
    spgsolve::interruptible(ask, work)
}

fn solve_with(
    solver: &mut Solver<'_>,
    b: &[f64],
    x: &mut [f64],
    callback: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Report, Error> {
    solver.solve_with(b, x, callback)
}

fn solve_with_iterates(
    solver: &mut Solver<'_>,
    b: &[f64],
    x: &mut [f64],
    callback: impl FnMut(&Progress, &[f64]) -> ControlFlow<()>,
) -> Result<Report, Error> {
    solver.solve_with_iterates(b, x, callback)
}

fn set_bounds<'b>(
    solver: &mut Solver<'_>,
    lower: impl Into<Bound<'b>>,
    upper: impl Into<Bound<'b>>,
) -> Result<(), Error> {
    solver.set_bounds(lower, upper)
}

fn set_rule<'a>(solver: &mut Solver<'a>, rule: impl StepRule + 'a) -> Result<(), Error> {
    solver.set_rule(rule)
}

fn set_preconditioner<'a>(
    solver: &mut Solver<'a>,
    preconditioner: impl Preconditioner + Send + 'a,
) -> Result<(), Error> {
    solver.set_preconditioner(preconditioner)
}

/// A solver can stand in for one that borrows for less time.
fn covariant<'long: 'short, 'short>(solver: Solver<'long>) -> Solver<'short> {
    solver
}

struct OwnPreconditioner;

impl Preconditioner for OwnPreconditioner {
    fn apply(&mut self, _r: &[f64], _z: &mut [f64]) {}
}

fn closure_as_preconditioner(
    closure: &mut impl FnMut(&[f64], &mut [f64]),
) -> &mut dyn Preconditioner {
    closure
}

implements!(Bound<'_>: AutoTraits + Copy + Debug + PartialEq + From<f64>);

const _: fn(f64) -> Bound<'static> = Bound::All;

fn bounds_from<'a>(values: &'a (impl AsRef<[f64]> + ?Sized)) -> [Bound<'a>; 2] {
    [Bound::from(values), Bound::Each(values.as_ref())]
}
