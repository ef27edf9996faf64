//! Runs several methods on one system, all with one preconditioner.

use anyhow::Result;
use spgsolve::{Error, Method, Precond, Progress, Report};

use crate::{
    args::SystemArgs, input::LoadedSystem, interrupt, progress::SolveBar, solutions::solve_one,
};

const USUAL: [&str; 5] = ["cg", "spectral", "abbmin1", "atc1", "bb1"];
const USUAL_UNDER_BOUNDS: [&str; 5] = ["auto", "vabbmin", "spectral", "atc1", "bb1"];

/// The `named` methods, or else five common ones.
pub fn methods_or_usual(named: &[Method], args: &SystemArgs) -> Result<Vec<Method>> {
    let usual = match (&args.lower, &args.upper) {
        _ if !named.is_empty() => return Ok(named.to_vec()),
        (None, None) => USUAL,
        _ => USUAL_UNDER_BOUNDS,
    };
    Ok(usual
        .into_iter()
        .map(str::parse)
        .collect::<Result<_, _>>()?)
}

/// Solves with each method in turn, and calls `observe` with each step and the index of its method.
/// After a signal there are fewer reports than methods.
pub fn run(
    system: &LoadedSystem,
    args: &SystemArgs,
    methods: &[Method],
    mut observe: impl FnMut(&Progress, usize),
) -> Result<Vec<Report>> {
    let args = SystemArgs {
        precond: settled_precond(system, args)?,
        ..args.clone()
    };
    let (mut reports, mut bar) = (Vec::new(), SolveBar::new());
    for (index, &method) in methods.iter().enumerate() {
        reports.extend(solve(system, &args, method, |step| {
            bar.update(step, index, methods.len());
            observe(step, index);
        })?);
        if interrupt::requested() {
            break;
        }
    }
    Ok(reports)
}

/// The preconditioner for all methods. Left to itself, `auto` would change it at another step for
/// each method, and the comparison would measure that.
fn settled_precond(system: &LoadedSystem, args: &SystemArgs) -> Result<Precond> {
    if !matches!(args.precond, Precond::Auto | Precond::Direct) {
        return Ok(args.precond);
    }
    if system.has_bounds() {
        return Ok(Precond::Jacobi);
    }
    let mut bar = SolveBar::new();
    let trial = solve(system, args, "atc1".parse()?, |step| bar.update(step, 0, 1))?;
    // The last stage may be a brief trial of a worse preconditioner, so the longest one counts.
    let stages = trial.iter().flat_map(Report::stages);
    let settled = stages.max_by_key(|stage| {
        let precond = stage.precond;
        (
            precond == Precond::Cholesky,
            precond != Precond::Jacobi,
            stage.iterations,
        )
    });
    Ok(settled.map_or(Precond::Jacobi, |stage| stage.precond))
}

/// Returns none if a signal has stopped the set-up.
fn solve(
    system: &LoadedSystem,
    args: &SystemArgs,
    method: Method,
    observe: impl FnMut(&Progress),
) -> Result<Option<Report>> {
    let set_up = || system.solver(args, method, 1);
    let mut solver = match spgsolve::interruptible(interrupt::flow, set_up) {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Interrupted)) => return Ok(None),
        solver => solver?,
    };
    let (b, mut x) = (system.b.column(0), system.start(0)?);
    solve_one(system, &mut solver, b, &mut x, observe).map(Some)
}
