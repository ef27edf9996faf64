//! Applies the scaled test of `stop/rule.rs` where the steps would end, and prolongs them if it fails.

use super::Driver;
use crate::{
    Note, Status,
    iterate::Iteration,
    precond::Definiteness,
    stop::{DriftGuard, ScaledResidual},
    system::{Units, WholeSpace},
    vocabulary::StagnationCause,
};

impl<C: Iteration> Driver<'_, '_, C> {
    /// Takes the `status` with which the steps have ended at x. Returns the status of the solve, or
    /// none if the steps must go on with weights on the rows.
    pub(super) fn apply_scaled_test(
        &mut self,
        status: Status,
        cause: StagnationCause,
    ) -> Option<Status> {
        let meets_residual_test = self.current.plain <= self.rule.tolerance;
        let cause = (status == Status::Stagnated).then_some(cause);
        let may_go_on = status == Status::Converged
            || matches!(
                cause,
                Some(StagnationCause::Rounding | StagnationCause::OutsideRange)
            );
        if !(may_go_on || meets_residual_test) {
            return Some(status);
        }
        // A stagnated solve goes on only if the scaled test is missed by more than the residual
        // test.
        let reached = self.rule.tolerance.max(self.current.residual);
        let scaled = self.scaled_residual(reached);
        let is_singular = self.has_met_negative_curvature()
            || matches!(
                self.iteration.definiteness(),
                Some(Definiteness::Singular { .. })
            );
        let cause = cause.map(|own| {
            if is_singular {
                StagnationCause::Singular
            } else {
                own
            }
        });
        if meets_residual_test && self.rule.accepts(scaled, cause) {
            return Some(Status::Converged);
        }
        let miss = self.rule.miss(scaled, reached);
        if !(may_go_on && miss > 1.0) {
            return Some(status);
        }
        let scaled_b_norm = self.system.scaled_residual(&WholeSpace, self.x, self.b);
        self.weigh_rows(self.rule.common_scale(scaled, miss, scaled_b_norm));
        // The weights have a maximum, so with extreme scales the weighted residual may pass
        // already.
        self.rule.status(self.best).map(|_| Status::Stagnated)
    }

    /// The scaled residual at x. If the bound ‖r‖/min sᵢ is already as good as a residual of
    /// `enough`, it is returned instead, which saves computing the rows' scales.
    fn scaled_residual(&mut self, enough: f64) -> ScaledResidual {
        let mut scaled = ScaledResidual {
            norm: self.current.residual / self.system.weights.least_scale(),
            x_norm: self.current.x_norm,
        };
        if self.prolonged_from.is_some() || self.rule.miss(scaled, enough) > 1.0 {
            let (feasible_set, gradient) = self.iteration.scratch();
            scaled.norm = self.system.scaled_residual(feasible_set, self.x, gradient);
            // Long rows make Ax large without any difference of scale, as in a kernel matrix.
            scaled.x_norm = scaled
                .x_norm
                .max(self.system.scaled_product(gradient, self.b));
        }
        scaled
    }

    /// Restarts from x, in the weighted norm in which every row has at least this scale.
    fn weigh_rows(&mut self, common_scale: f64) {
        let system = &mut *self.system;
        system
            .weights
            .set_common_scale(&mut system.engine, &system.a.order, common_scale);
        self.return_to_best();
        self.best = self.current;
        self.units = Units::new(self.system, self.best.residual);
        self.drift_guard = DriftGuard::new(self.best.residual);
        self.iteration.change_norm();
        self.prolonged_from.get_or_insert(self.iterations);
    }

    /// The note that the scaled test has prolonged this solve, if it has.
    pub(super) fn own_scale_note(&mut self) -> Option<Note> {
        self.prolonged_from.map(|iteration| {
            let scaled = self.scaled_residual(0.0);
            Note::OwnScale {
                iteration,
                share: 1.0 / self.system.weights.largest(),
                relative_residual: self.rule.relative(scaled),
            }
        })
    }
}
