//! Starts a solve from earlier solutions, and adds its own solution to them.

use super::Driver;
use crate::{
    Status,
    iterate::Iteration,
    kernel::scalar::power_of_two,
    stop::{Reason, ResidualMonitor},
};

impl<C: Iteration> Driver<'_, '_, C> {
    /// Moves from dx = 0 to the best combination of the earlier solutions. Returns a reason to check
    /// the true residual at once, if there is one.
    pub(super) fn recycle(&mut self, monitor: &mut ResidualMonitor) -> Option<Reason> {
        let earlier = (self.earlier.as_mut()).filter(|_| self.options.max_iter != Some(0))?;
        let step = earlier.project(self.system, self.state, self.iteration.scratch().1)?;
        let unit = self.units.correction;
        self.residual = step.squared_residual.sqrt() * self.units.residual;
        self.objective += step.objective_change * unit * unit;
        self.state.dx.observe_objective(step.objective_change, true);
        self.state.dx.observe_residual(self.residual);
        monitor.observe(0, self.residual)
    }

    pub(super) fn keep_solution(&mut self, status: Status) {
        // A solve without a step has found nothing new, and a factor needs no earlier solutions.
        let is_useful = self.iterations > 0 && self.iteration.definiteness().is_none();
        if let (Status::Converged, true, Some(earlier)) = (status, is_useful, &mut self.earlier) {
            earlier.keep(self.system, self.x, power_of_two(self.current.x_norm));
        }
    }
}
