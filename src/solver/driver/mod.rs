//! The driver of one solve. It calls an [`Iteration`] for steps and the user's callback after each,
//! computes the true residual when `stop/monitor.rs` asks for it, and decides how the solve ends.

mod callback;
mod check;
mod diagnosis;
mod direct;
mod drift;
mod least_objective;
mod recycling;
mod scaled_test;
mod start;
mod steps;

use std::{
    mem,
    time::{Duration, Instant},
};

use self::least_objective::is_lower;
pub(super) use self::{callback::Callback, start::Start};
use super::Options;
use crate::{
    Error, Note, Report, Status,
    iterate::{EarlierSolutions, Iteration, IterationState},
    kernel::Vector,
    stop::{DriftGuard, Reason, ResidualMonitor, StopRule},
    system::{FeasibleSet, System, TrueResidual, Units},
    vocabulary::StagnationCause,
};

/// The system and the vectors that every solve needs, whichever method it runs.
pub(super) struct SolveWorkspace<'a> {
    pub system: System<'a>,
    pub state: IterationState,
    /// Storage for the checked iterates of least residual and of least objective, while x is
    /// another one.
    pub best_x: Vector,
    pub lowest_x: Vector,
    /// None unless the options ask for recycling.
    pub earlier: Option<EarlierSolutions>,
}

impl SolveWorkspace<'_> {
    /// Runs a whole solve. After an error, x holds the iterate of least residual.
    pub fn solve(
        &mut self,
        iteration: &mut impl Iteration,
        options: &Options,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        let start = self.start(iteration, options, b, x)?;
        self.finish(iteration, options, (b, x), start, callback)
    }

    /// Runs a solve from its `start` to its end.
    pub fn finish(
        &mut self,
        iteration: &mut impl Iteration,
        options: &Options,
        (b, x): (&[f64], &mut [f64]),
        start: Start,
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        let mut driver = Driver::new(self, iteration, options, (b, x), start);
        loop {
            let mut monitor = ResidualMonitor::new(
                driver.rule.aim(driver.current.outside_range),
                driver.current,
                driver.system.is_singular_up_to_rounding(),
            );
            let status = driver.iterate(&mut monitor, callback);
            let cause = driver.cause_given_factor(monitor.cause(driver.best, driver.b_norm));
            match status {
                Ok(status) if driver.stop == Some(status) => {
                    driver.look_for_null_iterate();
                    driver.return_to_lowest();
                }
                Ok(Status::Stagnated)
                    if driver.is_definite() && cause == StagnationCause::Rounding =>
                {
                    driver.return_to_refined()
                }
                _ => {}
            }
            if !driver.x_is_best {
                driver.return_to_best();
            }
            let status = status?;
            let seems_singular = (status, cause) == (Status::Stagnated, StagnationCause::Singular);
            if seems_singular && driver.try_factor(true, callback)? {
                continue;
            }
            let Some(status) = driver.apply_scaled_test(status, cause) else {
                continue;
            };
            // No factor can meet a part of b that is outside the range of A.
            let may_gain = status == Status::Stagnated && cause != StagnationCause::OutsideRange;
            if !(may_gain && driver.try_factor(false, callback)?) {
                driver.keep_solution(status);
                return Ok(driver.report(status, cause));
            }
        }
    }
}

/// Why the steps paused.
enum Pause {
    Check(Reason),
    /// `auto` has dropped a preconditioner that broke down.
    FellBack,
    Stop(Status),
}

/// How the steps go on after a check.
#[derive(Clone, Copy, PartialEq)]
enum Resumption {
    /// From the updated gradient, as if there had been no check.
    Undisturbed,
    /// From the true gradient: a residual replacement.
    Refreshed,
    /// From the true gradient, and with the stepsize rule restarted.
    Restarted,
}

struct Driver<'r, 'a, C> {
    system: &'r mut System<'a>,
    state: &'r mut IterationState,
    best_x: &'r mut Vector,
    lowest_x: &'r mut Vector,
    /// The earlier solutions, if this solve recycles them.
    earlier: Option<&'r mut EarlierSolutions>,
    /// Whether the next step is a solve with the factor of A.
    is_direct: bool,
    iteration: &'r mut C,
    options: &'r Options,
    b: &'r [f64],
    /// The last checked iterate, to which the steps compute the correction dx.
    x: &'r mut [f64],
    started: Instant,
    b_norm: f64,
    rule: StopRule,
    units: Units,
    /// The true residual at `x`. Its gradient stays in the iteration's scratch vector until the
    /// next step.
    current: TrueResidual,
    /// The least true residual so far. Its iterate is `x` if `x_is_best`, and otherwise `best_x`.
    best: TrueResidual,
    x_is_best: bool,
    /// The true residual of the iterate of least objective. That iterate is `x` if `x_is_lowest`,
    /// and otherwise `lowest_x`.
    lowest: TrueResidual,
    x_is_lowest: bool,
    /// The residual and the objective as the steps update them, which may drift from the true ones.
    residual: f64,
    objective: f64,
    drift_guard: DriftGuard,
    /// The iteration at which the steps would have ended, if the scaled test has failed there.
    prolonged_from: Option<usize>,
    /// The limit or the request to stop that has ended the steps, if there is one.
    stop: Option<Status>,
    iterations: usize,
    met_negative_curvature: bool,
    has_tried_factor: bool,
    /// Whether an iterate has proved to be a null vector, although the factor looked definite.
    has_null_iterate: bool,
    /// The unknown that moved most when x last drifted along a null vector.
    free_unknown: Option<usize>,
}

impl<C: Iteration> Driver<'_, '_, C> {
    fn iterate(
        &mut self,
        monitor: &mut ResidualMonitor,
        callback: &mut Callback<'_>,
    ) -> Result<Status, Error> {
        if let Some(status) = self.rule.status(self.best).or(self.stop) {
            return Ok(status);
        }
        if mem::take(&mut self.is_direct)
            && let Some(status) = self.solve_directly(callback)
        {
            return Ok(status);
        }
        let (mut resumption, mut is_first) = (Resumption::Restarted, self.iterations == 0);
        loop {
            self.resume(resumption);
            if resumption != Resumption::Undisturbed {
                monitor.refreshed(self.current.residual);
            }
            let pause = match mem::take(&mut is_first).then(|| self.recycle(monitor)) {
                Some(Some(reason)) => Pause::Check(reason),
                _ => self.take_steps(monitor, callback)?,
            };
            if let Pause::Stop(status) = pause {
                self.stop = Some(status);
            }
            if let Pause::Check(Reason::Periodic) | Pause::Stop(_) = pause {
                self.iteration.return_to_feasible(self.system, self.state);
            }
            let lowest = self.lowest;
            self.check(&pause);
            if let Some(status) = self.ending() {
                return Ok(status);
            }
            resumption = match pause {
                Pause::Stop(status) => return Ok(status),
                Pause::FellBack => Resumption::Restarted,
                Pause::Check(reason) => {
                    self.learn_from_failed_check(monitor, reason, lowest);
                    if monitor.note_failed_check(self.iterations, reason, self.current, self.best) {
                        return Ok(Status::Stagnated);
                    }
                    self.resumption_after(reason)
                }
            };
            if !self.current.residual.is_finite()
                || matches!(pause, Pause::Check(Reason::NullSpaceDrift))
            {
                self.return_to_best();
                self.drift_guard.go_back();
                resumption = Resumption::Restarted;
            }
        }
    }

    /// Updates what is known about A after a check that missed the tolerance. `lowest` had the
    /// least objective before that check.
    fn learn_from_failed_check(
        &mut self,
        monitor: &mut ResidualMonitor,
        reason: Reason,
        lowest: TrueResidual,
    ) {
        self.look_for_null_iterate();
        if self.is_definite() {
            // From here on the steps are iterative refinement. The residual is at its rounding
            // floor, so only the objective shows whether they make progress.
            self.system.a.is_accurate = true;
            if is_lower(self.lowest, lowest, false) {
                monitor.note_progress();
            }
        } else if let Reason::Null
        | Reason::NullSpaceDrift
        | Reason::Breakdown(StagnationCause::Singular) = reason
        {
            self.note_free_unknown();
        }
        // Under bounds a slightly negative curvature is no breakdown, so the steps would go on for
        // ever. But a residual below the rounding of A's values has no meaning.
        if self.iteration.has_met_negative_curvature() {
            monitor.raise_floor(self.system.coarseness());
        }
    }

    /// The status with which the steps end after a check, if they do.
    fn ending(&mut self) -> Option<Status> {
        if self.rule.status(self.best)? == Status::Stagnated
            && self.x_is_best
            && self.system.shift_to_meet_b(self.x, self.rule.tolerance)
        {
            self.return_to_best();
            self.best = self.current;
        }
        self.rule.status(self.best)
    }

    fn resumption_after(&self, reason: Reason) -> Resumption {
        let agrees = (0.7..1.4).contains(&(self.current.residual / self.residual));
        match reason {
            // A periodic check that confirms the updated residual must not restart conjugate
            // gradients.
            Reason::Periodic | Reason::Null if agrees && C::FeasibleSet::IS_UNCONSTRAINED => {
                Resumption::Undisturbed
            }
            Reason::Breakdown(_) => Resumption::Restarted,
            _ => Resumption::Refreshed,
        }
    }

    fn report(&mut self, status: Status, cause: StagnationCause) -> Report {
        let own_scale = self.own_scale_note();
        let (cause, free_unknown) = match status {
            Status::Stagnated => self.diagnosis(cause),
            _ => (cause, 0),
        };
        let negative = self
            .has_met_negative_curvature()
            .then_some(Note::IndefiniteByRounding);
        let last_resort = (self.iteration.has_last_resort()).then_some(Note::LastResortFactor);
        let [active_lower, active_upper] = self.iteration.finish(self.system, self.x);
        let (System { engine, a, .. }, stages) = (&*self.system, self.iteration.stages());
        let notes = self.system.notes::<C::FeasibleSet>().chain(negative);
        let (best, stage) = (self.best, *stages.current());
        Report {
            status,
            method: stage.method,
            precond: stage.precond,
            n: a.totals[0],
            nnz: a.totals[1],
            iterations: self.iterations,
            matvecs: a.matvecs,
            residual: best.plain,
            relative_residual: ratio(best.plain, self.rule.reference),
            backward_error: ratio(best.plain, best.product_norm + self.b_norm),
            objective: best.objective,
            active_lower,
            active_upper,
            ranks: engine.comm().count(),
            threads: engine.threads(),
            kernel: engine.kernel(),
            setup_time: Duration::ZERO,
            solve_time: self.started.elapsed(),
            precond_time: self.system.precond_time,
            stages: *stages,
            notes: notes
                .chain(own_scale)
                .chain(self.rule.outside_range(best))
                .chain(last_resort)
                .collect(),
            is_bounded: !C::FeasibleSet::IS_UNCONSTRAINED,
            cause,
            free_unknown,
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
