//! The methods of the solver that concern bounds on x.

use std::{mem, time::Instant};

use super::{driver::Callback, general::GeneralSolver, plan::SolvePlan};
use crate::{
    Bound, Error, Report, Status, bounds::DistantBox, kernel::Running,
    vocabulary::collective_attempt,
};

impl GeneralSolver<'_> {
    pub fn set_bounds<'b>(
        &mut self,
        lower: impl Into<Bound<'b>>,
        upper: impl Into<Bound<'b>>,
    ) -> Result<(), Error> {
        let (sides, comm) = ([lower.into(), upper.into()], self.comm());
        let distant = collective_attempt(&comm, || DistantBox::of(&comm, self.dim(), &sides))?;
        let none = [f64::NEG_INFINITY, f64::INFINITY].map(Bound::All);
        self.load_bounds(if distant.is_some() { none } else { sides })?;
        self.distant_box = distant;
        Ok(())
    }

    /// The lower and the upper bounds, if there are any.
    pub(super) fn bounds(&self) -> Option<[Bound<'_>; 2]> {
        match &self.plan {
            SolvePlan::Unconstrained(_) => self.distant_box.as_ref().map(DistantBox::sides),
            SolvePlan::BoundConstrained(bounded) => Some(bounded.sides()),
        }
    }

    fn load_bounds(&mut self, sides: [Bound<'_>; 2]) -> Result<(), Error> {
        let (started, before) = (Instant::now(), mem::discriminant(&self.plan));
        let (comm, system) = (self.comm(), &mut self.workspace.system);
        collective_attempt(&comm, || self.plan.set_bounds(system, &self.options, sides))?;
        if mem::discriminant(&self.plan) != before {
            self.setup_time += started.elapsed();
        }
        Ok(())
    }

    pub fn multipliers(&self) -> Option<&[f64]> {
        match &self.plan {
            SolvePlan::Unconstrained(_) => self.distant_box.as_ref()?.multipliers(),
            SolvePlan::BoundConstrained(bounded) => bounded.multipliers(),
        }
    }

    /// Solves without the bounds. If x then lies outside them, a second solve obeys them, within
    /// what is left of the limits on iterations and time.
    pub(super) fn run_in_distant_box(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        let _running = Running::enter();
        self.set_distant_multipliers(false);
        let first = self.run_plan(b, x, callback)?;
        let is_inside = DistantBox::surely_holds(&mut self.workspace.system.engine, x);
        let Some(distant) = self.distant_box.take_if(|_| !is_inside) else {
            self.set_distant_multipliers(true);
            return Ok(first);
        };
        if let Err(refusal) = self.load_bounds(distant.sides()) {
            self.distant_box = Some(distant);
            return Err(refusal);
        }

        let (max_iter, time_limit) = (self.options.max_iter, self.options.time_limit);
        let is_stopped = !matches!(first.status, Status::Converged | Status::Stagnated);
        let steps_left = max_iter.map(|limit| limit - first.iterations);
        self.set_limits(
            if is_stopped { Some(0) } else { steps_left },
            time_limit.map(|limit| limit.saturating_sub(first.solve_time)),
        );
        let second = self.run_plan(b, x, callback);
        self.set_limits(max_iter, time_limit);
        let mut report = second?;
        if is_stopped && !report.converged() {
            report.status = first.status;
        }
        report.iterations += first.iterations;
        report.stages.current().iterations += first.iterations;
        report.matvecs += first.matvecs;
        report.solve_time += first.solve_time;
        report.precond_time += first.precond_time;
        Ok(report)
    }

    fn set_distant_multipliers(&mut self, are_known: bool) {
        if let Some(distant) = &mut self.distant_box {
            distant.has_multipliers = are_known;
        }
    }
}
