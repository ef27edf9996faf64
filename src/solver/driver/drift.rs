//! Decides whether a step's iterate becomes the best one, or has drifted along a null vector.

use super::Driver;
use crate::{
    iterate::{Breakdown, Iteration},
    kernel::{
        Reduction,
        scalar::{copy_of, norm},
    },
    stop::{Extent, is_null},
    system::FeasibleSet,
};

/// An x that has grown by this factor is tested for being a null vector.
const FAR: f64 = 1e3;

impl<C: Iteration> Driver<'_, '_, C> {
    /// Notes the iterate of the last step. Returns whether it has drifted along a null vector.
    pub(super) fn has_drifted(&mut self, objective_change: f64) -> Result<bool, Breakdown> {
        let needs_measuring = match self.may_drift() {
            true => self
                .drift_guard
                .needs_measuring(self.residual, objective_change),
            false => Some(false),
        };
        match needs_measuring {
            None => Ok(false),
            Some(true) => self.examine(),
            Some(false) => {
                self.state.dx.observe_residual(self.residual);
                Ok(false)
            }
        }
    }

    /// Whether A may have a null vector that set-up has not found, along which x could drift.
    pub(super) fn may_drift(&self) -> bool {
        C::FeasibleSet::IS_UNCONSTRAINED && !self.is_definite()
    }

    #[cold]
    fn examine(&mut self) -> Result<bool, Breakdown> {
        let (best_dx, best_residual) = self.state.dx.best();
        let (x, dx, factors) = (
            &*self.x,
            self.state.dx.current(),
            &self.system.a.scaling.factors,
        );
        let (unit, order) = (self.units.correction, &self.system.a.order);
        let mut size_with = |dx: &[f64]| {
            let [size] =
                self.system
                    .engine
                    .reduce((x.len(), 0), [], [Reduction::Norm], |rows, []| {
                        let mut tile = copy_of(&x[rows.clone()]);
                        for ((entry, dx), factor) in tile
                            .iter_mut()
                            .zip(order.tile(dx, rows.clone()))
                            .zip(&factors[rows])
                        {
                            *entry += dx * factor * unit;
                        }
                        [norm(&tile)]
                    });
            size
        };
        let best = Extent {
            residual: best_residual,
            size: best_dx.map_or(self.best.x_norm, |dx| size_with(dx)),
        };
        let candidate = Extent {
            residual: self.residual,
            size: size_with(dx),
        };
        // After such a jump the updated residual is unreliable, so the true residual has to decide.
        if candidate.size >= FAR * best.size && self.came_along_null_vector()? {
            return Ok(true);
        }
        if self.drift_guard.accepts_measured(best, candidate) {
            self.state.dx.observe_residual(self.residual);
        }
        Ok(false)
    }

    /// Whether the difference between the current iterate and the best one is a null vector.
    fn came_along_null_vector(&mut self) -> Result<bool, Breakdown> {
        let ((best_dx, _), dx) = (self.state.dx.best(), self.state.dx.current());
        let (_, way) = self.iteration.scratch();
        let start = f64::from(best_dx.is_some());
        self.system.engine.sweep_vectors(
            dx,
            [best_dx.unwrap_or(dx).into()],
            [way.into()],
            #[inline(always)]
            move |dx, [best_dx], [way]| {
                *way = dx - start * best_dx;
                []
            },
        );
        is_null(self.system, way)
    }
}
