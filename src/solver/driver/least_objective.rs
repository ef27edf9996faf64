//! Ends a solve with the iterate of least objective, which is the nearest to the solution in the
//! norm of A. The residual is a poor guide early on: it may stay above that of x = 0 for many steps.

use std::mem;

use super::Driver;
use crate::{
    Precond,
    iterate::Iteration,
    kernel::Reduction::Sum,
    system::{ResidualGoal, TrueResidual, WholeSpace},
};

/// Two computed objectives whose relative difference is smaller than this may be in the wrong
/// order.
const OBJECTIVE_ROUNDING: f64 = 1e-12;
/// If the rounding floor is below this share of ‖b‖, all iterates that reach it are about equally
/// good.
const TELLING_FLOOR: f64 = 1e-12;
/// A change of x whose Rayleigh quotient in Â is smaller than this always counts as drift.
const NULL_CURVATURE: f64 = 1e-11;
/// With diagonal scaling, k steps on a mesh of n points reach Rayleigh quotients of about
/// 1/(k·max(k, √n)). A quotient that is smaller by this factor belongs to an isolated eigenvalue,
/// which is most likely zero.
const ISOLATED: f64 = 10.0;
/// Such an iterate is refused only if the best one has reduced the residual to this share of the
/// first. Otherwise a resumed solve would never make progress.
const SOME_PROGRESS: f64 = 0.9;
/// If the residual falls to this share of the first and then levels off, the rest of b is most
/// likely outside the range of A.
const MUCH_PROGRESS: f64 = 0.03;

/// Whether the `next` iterate has a lower objective than the `lowest` so far. If their objectives
/// differ only by rounding, `seems_lower` decides, which comes from summing the changes of all
/// steps.
pub(super) fn is_lower(next: TrueResidual, lowest: TrueResidual, seems_lower: bool) -> bool {
    let difference = next.objective - lowest.objective;
    if difference.abs() > OBJECTIVE_ROUNDING * lowest.objective.abs() {
        difference < 0.0
    } else {
        seems_lower && next.residual.is_finite()
    }
}

impl<C: Iteration> Driver<'_, '_, C> {
    /// Leaves the iterate of least objective in x, unless that seems to have drifted.
    pub(super) fn return_to_lowest(&mut self) {
        if !self.x_is_lowest {
            if mem::take(&mut self.x_is_best) {
                self.best_x.copy_from_slice(self.x);
            }
            self.x.copy_from_slice(self.lowest_x);
            self.verify_x();
        }
        if !self.x_is_best && self.is_better_than_best() {
            (self.best, self.x_is_best) = (self.current, true);
        }
    }

    /// Leaves the refined iterate in x, after a solve has stagnated with the factor of a definite
    /// matrix. At its rounding floor the residual cannot rank the iterates. On a very stiff matrix,
    /// even x = 0 may have a smaller residual than the solution rounded to doubles.
    pub(super) fn return_to_refined(&mut self) {
        let TrueResidual {
            residual, floor, ..
        } = self.lowest;
        if residual <= 2.0 * floor && floor > TELLING_FLOOR * self.b_norm {
            self.return_to_lowest();
        }
    }

    /// Whether x has a lower objective than the iterate of least residual, and has not drifted from
    /// it.
    fn is_better_than_best(&mut self) -> bool {
        let [change, curvature] = self.way_from_best();
        change < 0.0
            && !(self.may_drift()
                && self.looks_like_drift(curvature / self.system.a.size)
                && !self.system.knows_all_null_vectors())
    }

    /// If b is outside the range of A, the objective falls without end along a null vector. A few
    /// steps cannot tell that from a tiny eigenvalue for sure. So this looks at the Rayleigh
    /// quotient of x − best, the `curvature`, and at how far the best iterate had reduced the
    /// residual.
    fn looks_like_drift(&mut self, curvature: f64) -> bool {
        let share = self.drift_guard.share_of_first(self.best.residual);
        let (k, n) = (self.iterations as f64, self.system.a.totals[0] as f64);
        let precond = self.iteration.stages().current().precond;
        let is_isolated = matches!(precond, Precond::None | Precond::Jacobi)
            && ISOLATED * curvature * k * k.max(n.sqrt()) < 1.0;
        if curvature < NULL_CURVATURE || (is_isolated && share <= SOME_PROGRESS) {
            return true;
        }
        share <= MUCH_PROGRESS
            && !self
                .drift_guard
                .allows(self.best.into(), self.current.into())
            && {
                // The reduction must also hold with each row on its own scale, or it is only that
                // of penalised rows.
                let (x, gradient) = (&**self.best_x, self.state.dx.current());
                let [residual, b] =
                    [&**gradient, self.b].map(|r| self.system.scaled_residual(&WholeSpace, x, r));
                residual <= MUCH_PROGRESS * b
            }
    }

    /// Let v = x − best, and let g and h be the gradients at x and at best. Returns the change of
    /// the objective, ½(g + h)ᵀv, and the Rayleigh quotient of v in Â. This form avoids the
    /// cancellation in a difference of two objectives. It leaves h in the buffer of dx.
    fn way_from_best(&mut self) -> [f64; 2] {
        let ((feasible_set, g), h) = (self.iteration.scratch(), self.state.dx.take_current());
        let goal = ResidualGoal {
            b: self.b,
            feasible_set,
            tolerance: self.rule.tolerance,
        };
        self.system.verify(&goal, self.best_x, h);
        let (x, best, factors) = (&*self.x, &**self.best_x, &self.system.a.scaling.factors);
        let unit = self.units.correction;
        let [at_x, at_best, squared_length] =
            self.system
                .engine
                .reduce((x.len(), 0), [], [Sum; 3], |rows, []| {
                    let moving = rows.filter(|&i| factors[i] > 0.0);
                    moving.fold([0.0; 3], |[at_x, at_best, squared_length], i| {
                        let v = (x[i] - best[i]) / unit;
                        let scaled = v / factors[i];
                        [
                            at_x + g[i] / unit * v,
                            at_best + h[i] / unit * v,
                            squared_length + scaled * scaled,
                        ]
                    })
                });
        [0.5 * (at_x + at_best), (at_x - at_best) / squared_length]
    }
}
