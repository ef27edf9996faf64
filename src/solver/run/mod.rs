//! One solve: the stop rule, verification and the callback, around whichever loop takes the steps.

mod diagnose;
mod point;
mod start;
mod steps;

use std::{ops::ControlFlow, time::Instant};

use self::steps::Loop;
use super::{
    Progress, Report, Solver, Status,
    auto::Forecast,
    report::Stages,
    scaling::Units,
    verify::Verdict,
    watch::{Reason, Watch},
};
use crate::{Error, Precond};

pub(super) enum Callback<'c> {
    Steps(&'c mut dyn FnMut(&Progress) -> ControlFlow<()>),
    Iterates(&'c mut dyn FnMut(&Progress, &[f64]) -> ControlFlow<()>),
}

/// Why the steps paused.
enum Pause {
    Check(Reason),
    /// The preconditioner that `auto` chose has broken down.
    FallBack,
    Stop(Status),
}

pub(super) struct Run<'r, 'a> {
    solver: &'r mut Solver<'a>,
    b: &'r [f64],
    /// The point to which the loop's y is a correction.
    x: &'r mut [f64],
    started: Instant,
    b_norm: f64,
    /// What the relative residual is relative to.
    reference: f64,
    tolerance: f64,
    units: Units,
    /// The verdict on `x`, whose gradient stays in the space's `w` until the next step.
    current: Verdict,
    /// The best verdict: on `x` if `x_is_best`, and else on the solver's `kept`.
    best: Verdict,
    x_is_best: bool,
    /// The residual and the objective as the steps update them.
    residual: f64,
    objective: f64,
    /// Whether g was recomputed, or the preconditioner changed, since the last step.
    fresh: bool,
    iterations: usize,
    stages: Stages,
}

impl Run<'_, '_> {
    /// Iterates to the end, and leaves the best iterate in x, also after an error.
    pub fn finish(mut self, callback: &mut Callback<'_>) -> Result<Report, Error> {
        let mut watch = Watch::new(self.tolerance, self.current);
        let status = self.iterate(&mut watch, callback);
        if !self.x_is_best {
            self.return_to_best();
        }
        Ok(self.report(status?, &watch))
    }

    fn iterate(&mut self, watch: &mut Watch, callback: &mut Callback<'_>) -> Result<Status, Error> {
        if self.best.residual <= self.tolerance {
            return Ok(Status::Converged);
        }
        let mut active_loop = Loop::of(self.solver);
        let mut forecast = Forecast::new(self.tolerance);
        let (mut refresh, mut restart) = (true, true);
        loop {
            self.resume(refresh, restart);
            if refresh {
                watch.refreshed(self.current.residual);
            }
            let pause = self.take_steps(&mut active_loop, watch, &mut forecast, callback)?;
            if let (Loop::FaceSearch(search), Some(bounds), Pause::Check(Reason::Audit)) =
                (&mut active_loop, &self.solver.bounds, &pause)
            {
                search.settle(&mut self.solver.space, bounds);
            }
            self.check();
            if self.best.residual <= self.tolerance {
                return Ok(Status::Converged);
            }
            (refresh, restart) = match pause {
                Pause::Stop(status) => return Ok(status),
                Pause::FallBack => {
                    self.switch_to(Precond::Jacobi, &mut forecast);
                    (true, true)
                }
                Pause::Check(reason) => {
                    if watch.has_stagnated(self.iterations, reason, self.current, self.best) {
                        return Ok(Status::Stagnated);
                    }
                    // An audit that finds nothing wrong must not cost CG its directions.
                    let agrees = (0.7..1.4).contains(&(self.current.residual / self.residual));
                    let undisturbed = matches!(reason, Reason::Audit | Reason::Null)
                        && agrees
                        && self.solver.bounds.is_none();
                    (!undisturbed, matches!(reason, Reason::Breakdown(_)))
                }
            };
            if !self.current.residual.is_finite() {
                self.return_to_best();
                (refresh, restart) = (true, true);
            }
        }
    }

    fn report(&mut self, status: Status, watch: &Watch) -> Report {
        let Solver {
            space,
            bounds,
            has_multipliers,
            setup_time,
            ..
        } = &mut *self.solver;
        let [active_lower, active_upper] = bounds.as_ref().map_or([0; 2], |bounds| {
            *has_multipliers = true;
            bounds.multipliers(&mut space.engine, self.x, &space.w, &mut space.p)
        });
        let (best, stage) = (self.best, *self.stages.current());
        Report {
            status,
            method: stage.method,
            precond: stage.precond,
            n: self.x.len(),
            nnz: space.system.nnz(),
            iterations: self.iterations,
            matvecs: space.system.matvecs,
            residual: best.residual,
            relative_residual: ratio(best.residual, self.reference),
            backward_error: ratio(best.residual, best.product_norm + self.b_norm),
            objective: best.objective,
            active_lower,
            active_upper,
            threads: space.engine.threads(),
            kernel: space.engine.kernel(),
            setup_time: *setup_time,
            solve_time: self.started.elapsed(),
            stages: self.stages,
            obstacle: watch.obstacle(best, self.b_norm),
        }
    }
}

/// A quotient in which 0/0 is 0.
fn ratio(residual: f64, reference: f64) -> f64 {
    if residual == 0.0 {
        0.0
    } else {
        residual / reference
    }
}
