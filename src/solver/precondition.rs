//! Applies the solver's preconditioner on its own, for use in another library's iteration.

use std::ops::ControlFlow;

use super::{
    Options,
    driver::{Callback, SolveWorkspace},
    general::GeneralSolver,
    plan::SolvePlan,
    unconstrained::Unconstrained,
};
use crate::{
    Error, Progress, Status,
    auto::Selector,
    iterate::Iteration,
    kernel::{Running, scalar::noise},
    system::{ResidualGoal, Units, WholeSpace},
    vocabulary::{collective_attempt, collective_result, ensure_finite_from, ensure_length, zeros},
};

/// Another library's iteration costs more than ours and is seldom run only once, so `auto` plans
/// for this many solves.
const SOLVES: usize = 10;
/// The limit of the trial solve. After this many steps `auto` has made its choice.
const TRIAL_STEPS: usize = 500;

impl GeneralSolver<'_> {
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        let _running = Running::enter();
        let checked = ensure_length("r", r, self.dim())
            .and_then(|()| ensure_length("z", z, self.dim()))
            .and_then(|()| {
                Ok(ensure_finite_from(
                    self.workspace.system.a.first_row(),
                    "r",
                    r,
                )?)
            });
        collective_result(&self.comm(), checked)?;
        let SolvePlan::Unconstrained(free) = &mut self.plan else {
            return Err(Error::InvalidOption(
                "under bounds the preconditioner follows the active set, so it cannot be applied \
                 on its own; remove the bounds"
                    .into(),
            ));
        };
        free.rebuild_if_stale(&mut self.workspace.system)?;
        free.is_held = true;
        if free.selector.is_some() && self.workspace.system.a.matrix().is_some() {
            fix_choice(&mut self.workspace, free, self.options.solves)?;
        }
        apply(&mut self.workspace, free, r, z);
        if self.options.negate {
            z.iter_mut().for_each(|entry| *entry = -*entry);
        }
        Ok(())
    }
}

/// Lets `auto` choose a preconditioner by solving with a random right-hand side, and fixes that
/// choice.
fn fix_choice(
    workspace: &mut SolveWorkspace<'_>,
    free: &mut Unconstrained<'_>,
    solves: usize,
) -> Result<(), Error> {
    let n = workspace.system.a.dim();
    let (mut b, mut x) = collective_attempt(workspace.system.engine.comm(), || {
        Ok::<_, Error>((zeros(n)?, zeros(n)?))
    })?;
    (0..).zip(&mut b).for_each(|(i, entry)| *entry = noise(i));
    free.selector = Some(Selector::new(solves.max(SOLVES)));
    let options = Options::new().max_iter(Some(TRIAL_STEPS));
    let callback = &mut Callback::Steps(&mut |_: &Progress| ControlFlow::Continue(()));
    if workspace
        .solve(free, &options, &b, &mut x, callback)?
        .status
        == Status::Interrupted
    {
        return Err(Error::Interrupted);
    }
    free.selector = None;
    Ok(())
}

/// Computes z = M⁻¹r. That is the first direction of a solve of Az = r from zero, so it is scaled,
/// reordered and finished in the same way as a correction of a solve.
fn apply(
    workspace: &mut SolveWorkspace<'_>,
    free: &mut Unconstrained<'_>,
    r: &[f64],
    z: &mut [f64],
) {
    let SolveWorkspace { system, state, .. } = workspace;
    let goal = ResidualGoal {
        b: r,
        feasible_set: &WholeSpace,
        tolerance: f64::INFINITY,
    };
    z.fill(0.0);
    system.weights.reset();
    system.prepare_start(&WholeSpace, r, z);
    let (_, gradient) = free.scratch();
    let size = system.verify(&goal, z, gradient).residual;
    if size > 0.0 {
        let units = Units::new(system, size);
        let [mut direction, preconditioned] = state.scratch();
        units.scale_gradient(&mut system.engine, &system.a.scaling, gradient, direction);
        system.a.order.enter(&mut system.engine, direction);
        if let Some((_, preconditioner)) = &mut free.preconditioner {
            preconditioner.apply(
                &mut system.engine,
                &mut system.a,
                direction,
                (&mut *preconditioned).into(),
            );
            direction = preconditioned;
        }
        system.a.order.leave(&mut system.engine, direction);
        for ((z, dx), factor) in z
            .iter_mut()
            .zip(direction.iter())
            .zip(system.a.scaling.factors.iter())
        {
            *z = -dx * factor * units.correction;
        }
    }
    system.step_along_null_vectors();
    system.finish_iterate(&WholeSpace, r, z);
}
