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

/// Verified objectives that differ by less, relatively, may be in the wrong order.
const OBJECTIVE_ROUNDING: f64 = 1e-12;
/// Below this rounding floor, relative to ‖b‖, all iterates that reach it are about equally good.
const TELLING_FLOOR: f64 = 1e-12;
/// A step along which Â has a smaller Rayleigh quotient is a drift, whatever else is known.
const NULL_CURVATURE: f64 = 1e-11;
/// With a mere scaling, k steps on a mesh of n points reach a quotient of about 1/(k·max(k, √n)).
/// One that is smaller by this factor belongs to an isolated eigenvalue, which is most likely zero.
const ISOLATED: f64 = 10.0;
/// Refusing that iterate must leave some progress: a residual of at most this share of the first.
const SOME_PROGRESS: f64 = 0.9;
/// A residual that has fallen to this share and then levels off is most likely outside the range.
const MUCH_PROGRESS: f64 = 0.03;

/// Whether the `next` iterate has a lower objective than the `lowest` so far. Where the verified
/// values cannot tell, the sum of the steps' changes decides, which `seems_lower`.
pub(super) fn is_lower(next: TrueResidual, lowest: TrueResidual, seems_lower: bool) -> bool {
    let difference = next.objective - lowest.objective;
    if difference.abs() > OBJECTIVE_ROUNDING * lowest.objective.abs() {
        difference < 0.0
    } else {
        seems_lower && next.residual.is_finite()
    }
}

impl<C: Iteration> Driver<'_, '_, C> {
    /// Leaves the iterate of least objective in x, unless that has drifted along a null vector.
    pub(super) fn return_to_lowest(&mut self) {
        if !self.x_is_lowest {
            if mem::take(&mut self.x_is_best) {
                self.kept.copy_from_slice(self.x);
            }
            self.x.copy_from_slice(self.kept_lowest);
            self.verify_x();
        }
        if !self.x_is_best && self.is_better_than_best() {
            (self.best, self.x_is_best) = (self.current, true);
        }
    }

    /// The same for a solve that has stagnated with the factor of a definite matrix. At its rounding
    /// floor the residual cannot rank the iterates, and on a very stiff matrix even x = 0 may have less.
    pub(super) fn return_to_refined(&mut self) {
        let TrueResidual {
            residual, floor, ..
        } = self.lowest;
        if residual <= 2.0 * floor && floor > TELLING_FLOOR * self.b_norm {
            self.return_to_lowest();
        }
    }

    /// Compares x with the iterate of least residual.
    fn is_better_than_best(&mut self) -> bool {
        let [change, curvature] = self.way_from_best();
        change < 0.0
            && !(self.may_drift()
                && self.looks_like_drift(curvature / self.system.a.size)
                && !self.system.knows_all_null_vectors())
    }

    /// If b is outside the range, the objective falls without end along a null vector. Nothing tells
    /// that from a tiny eigenvalue for sure, so this weighs the `curvature` on the way from the best
    /// iterate against how far that iterate had come.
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
                // The fall must not be just that of penalised rows.
                let (x, gradient) = (&**self.kept, self.state.dx.current());
                let [residual, b] =
                    [&**gradient, self.b].map(|r| self.system.scaled_residual(&WholeSpace, x, r));
                residual <= MUCH_PROGRESS * b
            }
    }

    /// Along v = x − best, with gradients g and h at the two ends: the objective's change ½(g + h)ᵀv,
    /// which keeps the digits that a difference of objectives loses, and the Rayleigh quotient of Â.
    /// It leaves h in the place of y.
    fn way_from_best(&mut self) -> [f64; 2] {
        let ((feasible_set, g), h) = (self.iteration.scratch(), self.state.dx.take_current());
        let goal = ResidualGoal {
            b: self.b,
            feasible_set,
            tolerance: self.rule.tolerance,
        };
        self.system.verify(&goal, self.kept, h);
        let (x, best, factors) = (&*self.x, &**self.kept, &self.system.a.scaling.factors);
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
