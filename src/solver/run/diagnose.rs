//! Tells what a breakdown, or a solve that makes no headway, says about the system.

use super::{Pause, Run};
use crate::{
    Error, Precond, Solver,
    solver::{report::Obstacle, space::Breakdown, watch::Reason},
};

impl Run<'_, '_> {
    /// Turns a breakdown into an error if it proves one, and else into a check.
    pub(super) fn explain(&mut self, breakdown: Breakdown) -> Result<Pause, Error> {
        let obstacle = match breakdown {
            Breakdown::NegativeCurvature => {
                let evidence = format!(
                    "step {} met a direction d with dᵀAd < 0",
                    self.iterations + 1
                );
                return Err(Error::NotPositiveDefinite(evidence));
            }
            Breakdown::InvalidStep(alpha) if self.solver.method().is_custom() => {
                let rule = self.solver.method();
                return Err(Error::InvalidValue(format!(
                    "the rule `{rule}` gave the step {alpha}; steps must be positive and finite"
                )));
            }
            Breakdown::IndefinitePreconditioner => match self.solver.precond {
                Precond::Custom => return Err(Error::PreconditionerNotPositiveDefinite),
                _ if self.solver.chooses_precond() => return Ok(Pause::FallBack),
                _ => Obstacle::Singular,
            },
            Breakdown::Drift => return Ok(Pause::Check(Reason::Drift)),
            Breakdown::Flat => Obstacle::Singular,
            Breakdown::Overflow | Breakdown::InvalidStep(_) => Obstacle::Divergence,
        };
        Ok(Pause::Check(Reason::Breakdown(obstacle)))
    }

    /// Looks for an obstacle that no single step shows.
    pub(super) fn diagnose(&mut self, reason: Reason) -> Result<Reason, Breakdown> {
        let size_of_x = self.units.correction * self.solver.space.scaling.centre;
        Ok(
            if reason == Reason::Claim && !(1e-300..1e300).contains(&size_of_x) {
                Reason::Breakdown(Obstacle::Range)
            } else if reason == Reason::Audit && self.seems_inconsistent()? {
                Reason::Null
            } else {
                reason
            },
        )
    }

    /// Whether b has a part along a null vector of A.
    fn seems_inconsistent(&mut self) -> Result<bool, Breakdown> {
        let Solver { space, bounds, .. } = &mut *self.solver;
        let constant_part = self.b.iter().sum::<f64>().abs() / (self.b.len() as f64).sqrt();
        let is_blocked = bounds.is_none() && constant_part > self.tolerance;
        Ok(space.correction_is_null()? || (is_blocked && space.constant_is_null()?))
    }
}
