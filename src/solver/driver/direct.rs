//! A solve with a Cholesky factor of A: two triangular solves, and one product for the check.

use super::{Callback, Driver, Pause, Resumption, ratio};
use crate::{Progress, Status, iterate::Iteration, stop::Reason};

impl<C: Iteration> Driver<'_, '_, C> {
    /// Takes the step dx = −Â⁻¹g. Returns the status if that ends the steps. Otherwise the later
    /// ones are iterative refinement.
    pub(super) fn solve_directly(&mut self, callback: &mut Callback<'_>) -> Option<Status> {
        self.resume(Resumption::Restarted);
        self.iteration.solve_directly(self.system, self.state);
        let stage = self.iteration.stages().current();
        (self.iterations, stage.iterations) = (1, 1);
        let precond = stage.precond;
        self.check(&Pause::Check(Reason::TargetReached));
        if !self.current.residual.is_finite() {
            self.return_to_best();
        }
        let progress = Progress {
            iteration: 1,
            residual: self.current.plain,
            relative_residual: ratio(self.current.plain, self.rule.reference),
            tolerance: self.rule.tolerance,
            objective: self.current.objective,
            alpha: 1.0,
            bb1: None,
            bb2: None,
            precond,
            is_repeat: false,
        };
        let flow = match callback {
            Callback::Steps(callback) => callback(&progress),
            Callback::Iterates(callback) => callback(&progress, self.x),
        };
        self.stop = flow.is_break().then_some(Status::Interrupted);
        self.ending().or(self.stop)
    }
}
