//! Takes steps until a check is due, a step breaks down, or the solve has to stop.

use super::{Callback, Driver, Pause, ratio};
use crate::{
    Error, Precond, Progress, Status,
    iterate::{Allowance, Breakdown, Iteration, Step},
    stop::{Reason, ResidualMonitor, is_null},
    vocabulary::{NEGATE, StagnationCause},
};

/// With a factor, the residual should have reached its target after this many steps.
const MOST_STEPS_WITH_FACTOR: usize = 50;
/// A deferred factor is taken a tenth of the iteration limit before that limit, but at least this
/// many steps before it.
const FEWEST_STEPS_FOR_FACTOR: usize = 10;

impl<C: Iteration> Driver<'_, '_, C> {
    pub(super) fn take_steps(
        &mut self,
        monitor: &mut ResidualMonitor,
        callback: &mut Callback<'_>,
    ) -> Result<Pause, Error> {
        let max_iter = self.options.iteration_limit(self.system.a.totals[0]);
        let time_limit = self.options.time_limit;
        let (mut last, mut steps_with_factor) = (None, 0);
        loop {
            if self.iterations >= max_iter {
                return Ok(Pause::Stop(Status::MaxIterations));
            }
            let is_late = time_limit.is_some_and(|limit| self.started.elapsed() >= limit);
            if let Some(stop) = self.agree_to_stop(is_late, Status::TimeLimit) {
                return Ok(stop);
            }
            let prepare = || self.iteration.prepare(self.system, self.state);
            let is_asked = callback.stops_during(last.as_ref(), prepare);
            if let Some(stop) = self.agree_to_stop(is_asked, Status::Interrupted) {
                return Ok(stop);
            }
            let step = match self.iteration.step(self.system, self.state) {
                Ok(step) => step,
                Err(breakdown) => return self.explain(breakdown),
            };
            let progress = self.count(step);
            let unit = self.units.correction;
            let has_drifted = self.has_drifted(step.objective_change * unit * unit);
            let flow = match callback {
                Callback::Steps(callback) => callback(&progress),
                Callback::Iterates(callback) => callback(&progress, self.form_iterate()),
            };
            if let Some(stop) = self.agree_to_stop(flow.is_break(), Status::Interrupted) {
                return Ok(stop);
            }
            match has_drifted {
                Ok(false) => {}
                Ok(true) => return Ok(Pause::Check(Reason::NullSpaceDrift)),
                Err(breakdown) => return self.explain(breakdown),
            }
            if let Some(reason) = monitor.observe(self.iterations, self.residual) {
                return self
                    .diagnose(reason)
                    .map(Pause::Check)
                    .or_else(|breakdown| self.explain(breakdown));
            }
            steps_with_factor += usize::from(self.has_doubtful_factor());
            if steps_with_factor >= MOST_STEPS_WITH_FACTOR {
                return Ok(Pause::Check(Reason::Overdue));
            }
            last = Some(progress);
            let (residual, allowance) = (self.residual, self.allowance(max_iter));
            let adapt = || (self.iteration).adapt(self.system, self.state, residual, allowance);
            let is_asked = callback.stops_during(last.as_ref(), adapt);
            if let Some(stop) = self.agree_to_stop(is_asked, Status::Interrupted) {
                return Ok(stop);
            }
        }
    }

    #[inline]
    fn allowance(&self, max_iter: usize) -> Allowance {
        let reserve = (max_iter / 10).clamp(FEWEST_STEPS_FOR_FACTOR, MOST_STEPS_WITH_FACTOR);
        let left = max_iter - self.iterations;
        // The clocks of several processes differ, and would make them choose differently.
        let time_limit = (self.options.time_limit).filter(|_| self.system.engine.comm().is_alone());
        let time_used =
            time_limit.map_or(0.0, |limit| self.started.elapsed().div_duration_f64(limit));
        let in_time = self.iterations as f64 * (1.0 / time_used - 1.0);
        Allowance {
            iterations: in_time.min(left as f64),
            is_nearly_spent: left <= reserve || time_used >= 0.5,
        }
    }

    /// Returns the stop that any process `wishes`. Under MPI a request is sent with the next
    /// all-reduce, so all processes stop at the same iteration, one step later.
    #[inline]
    fn agree_to_stop(&self, wishes: bool, status: Status) -> Option<Pause> {
        let strength = if status == Status::Interrupted { 2 } else { 1 };
        match self
            .system
            .engine
            .comm()
            .poll(if wishes { strength } else { 0 })
        {
            0 => None,
            1 => Some(Pause::Stop(Status::TimeLimit)),
            _ => Some(Pause::Stop(Status::Interrupted)),
        }
    }

    fn count(&mut self, step: Step) -> Progress {
        let is_feasible = self.iteration.is_feasible();
        let stage = self.iteration.stages().current();
        self.iterations += 1;
        stage.iterations += 1;
        self.residual = step.squared_residual.sqrt() * self.units.residual;
        self.objective += step.objective_change * self.units.correction * self.units.correction;
        self.state.is_fresh = false;
        self.state
            .dx
            .observe_objective(step.objective_change, is_feasible);
        let step_unit = self.system.a.scaling.step_unit(stage.precond);
        let residual = match self.current.outside_range {
            0.0 => self.residual,
            outside_range => self.residual.hypot(outside_range),
        };
        // After an overflow, sums of infinities are NaN.
        let or_infinite = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
        let residual = or_infinite(residual);
        let secant_steps = step
            .secant_steps
            .filter(|both| both.iter().all(|step| step.is_finite()));
        Progress {
            iteration: self.iterations,
            residual,
            relative_residual: ratio(residual, self.rule.reference),
            tolerance: self.rule.tolerance,
            objective: or_infinite(self.objective),
            alpha: step.alpha * step_unit,
            bb1: secant_steps.map(|[bb1, _]| bb1 * step_unit),
            bb2: secant_steps.map(|[_, bb2]| bb2 * step_unit),
            precond: stage.precond,
            is_repeat: false,
        }
    }

    /// Turns a breakdown into an error if it proves the input wrong, and otherwise into a check.
    fn explain(&mut self, breakdown: Breakdown) -> Result<Pause, Error> {
        let stage = *self.iteration.stages().current();
        self.met_negative_curvature |= breakdown == Breakdown::ZeroCurvature { is_negative: true };
        let cause = match breakdown {
            Breakdown::NegativeCurvature => {
                let mut evidence = format!(
                    "step {} met a direction d with dᵀAd < 0",
                    self.iterations + 1
                );
                // An operator without a diagonal cannot be seen to be negative definite before its
                // first step.
                if self.iterations == 0 && self.system.a.matrix().is_none() {
                    evidence += &format!("; {NEGATE}");
                }
                return Err(Error::NotPositiveDefinite(evidence));
            }
            Breakdown::InvalidStep(alpha) if stage.method.is_custom() => {
                let (rule, alpha) = (
                    stage.method,
                    alpha * self.system.a.scaling.step_unit(stage.precond),
                );
                return Err(Error::InvalidValue(format!(
                    "the rule `{rule}` gave the step {alpha}; steps must be positive and finite"
                )));
            }
            Breakdown::IndefinitePreconditioner if stage.precond == Precond::Custom => {
                return Err(Error::PreconditionerNotPositiveDefinite);
            }
            Breakdown::IndefinitePreconditioner if self.iteration.fall_back() => {
                return Ok(Pause::FellBack);
            }
            Breakdown::ResidualGap => return Ok(Pause::Check(Reason::ResidualGap)),
            Breakdown::IndefinitePreconditioner | Breakdown::ZeroCurvature { .. } => {
                StagnationCause::Singular
            }
            Breakdown::Overflow | Breakdown::InvalidStep(_) => StagnationCause::Divergence,
        };
        Ok(Pause::Check(Reason::Breakdown(cause)))
    }

    /// Looks for a cause of stagnation that no single step shows: an overflow of x, or a null
    /// vector.
    fn diagnose(&mut self, reason: Reason) -> Result<Reason, Breakdown> {
        let size_of_x = self.units.correction * self.system.a.scaling.centre;
        let (dx, is_definite) = (self.state.dx.current(), self.is_definite());
        Ok(match reason {
            Reason::TargetReached if !(1e-300..1e300).contains(&size_of_x) => {
                Reason::Breakdown(StagnationCause::Range)
            }
            Reason::Periodic if !is_definite && is_null(self.system, dx)? => Reason::Null,
            other => other,
        })
    }
}
