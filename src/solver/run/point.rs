//! Moves between x and the loops' scaled correction, and keeps the best verified x.

use super::Run;
use crate::{
    Solver,
    kernel::{Engine, TILE},
    solver::{
        bounds::Bounds,
        scaling::{Scaling, Units},
        space::Space,
        verify::{Goal, verify},
    },
};

/// Scaled residuals are squared, so they must not stray further than this from 1.
const UNIT_RANGE: f64 = 1e40;

impl Run<'_, '_> {
    /// Starts a new correction to x. `refresh` takes the true gradient in place of the updated
    /// one, and `restart` makes the rule forget its history.
    pub(super) fn resume(&mut self, refresh: bool, mut restart: bool) {
        let Solver {
            space,
            bounds,
            stepper,
            kept,
            ..
        } = &mut *self.solver;
        let Space {
            engine,
            scaling,
            y,
            g,
            w,
            ..
        } = space;
        if self.x_is_best {
            engine.copy(self.x, kept);
        }
        y.reset(engine, self.best.residual);
        self.objective = self.current.objective;
        if refresh {
            if !(1.0 / UNIT_RANGE..UNIT_RANGE)
                .contains(&(self.current.residual / self.units.residual))
            {
                self.units = Units::new(scaling, self.current.residual);
                restart = true;
            }
            self.units.scale_gradient(engine, scaling, w, g);
            (self.residual, self.fresh) = (self.current.residual, true);
        }
        if let Some(bounds) = bounds {
            bounds.centre_on(engine, scaling, self.units, self.x);
        }
        if let Some(stepper) = stepper.as_mut().filter(|_| restart) {
            stepper.restart();
        }
    }

    /// x with its correction so far.
    pub(super) fn form_iterate(&mut self) -> &[f64] {
        let Solver { space, bounds, .. } = &mut *self.solver;
        let Space {
            engine,
            scaling,
            y,
            w,
            ..
        } = space;
        let unscaling = Unscaling {
            scaling,
            units: self.units,
            bounds: bounds.as_ref(),
        };
        unscaling.apply(engine, Some(self.x), Some(y.current()), w);
        w
    }

    /// Adds the correction to x and verifies it, after the best iterate on the way there.
    pub(super) fn check(&mut self) {
        let Solver {
            space,
            bounds,
            kept,
            ..
        } = &mut *self.solver;
        let Space {
            engine,
            system,
            scaling,
            y,
            w,
            ..
        } = space;
        let bounds = bounds.as_ref();
        let goal = Goal {
            b: self.b,
            bounds,
            tolerance: self.tolerance,
        };
        let unscaling = Unscaling {
            scaling,
            units: self.units,
            bounds,
        };
        if let Some(earlier) = y.take_earlier_best() {
            unscaling.apply(engine, Some(self.x), None, earlier);
            let verdict = verify(engine, system, goal, earlier, w);
            if verdict.residual < self.best.residual {
                std::mem::swap(earlier, kept);
                self.best = verdict;
            }
        }
        unscaling.apply(engine, None, Some(y.current()), self.x);
        self.current = verify(engine, system, goal, self.x, w);
        self.x_is_best = self.current.residual <= self.best.residual;
        if self.x_is_best {
            self.best = self.current;
        }
    }

    pub(super) fn return_to_best(&mut self) {
        let Solver {
            space,
            bounds,
            kept,
            ..
        } = &mut *self.solver;
        self.x.copy_from_slice(kept);
        let goal = Goal {
            b: self.b,
            bounds: bounds.as_ref(),
            tolerance: self.tolerance,
        };
        self.current = verify(
            &mut space.engine,
            &mut space.system,
            goal,
            self.x,
            &mut space.w,
        );
        self.x_is_best = true;
    }
}

/// Turns a point and a scaled correction into a new point.
#[derive(Clone, Copy)]
struct Unscaling<'s> {
    scaling: &'s Scaling,
    units: Units,
    bounds: Option<&'s Bounds>,
}

impl Unscaling<'_> {
    /// Writes `x` with its correction `y` to `out`. Either is `out` itself if it is `None`.
    fn apply(self, engine: &mut Engine, x: Option<&[f64]>, y: Option<&[f64]>, out: &mut [f64]) {
        engine.update(
            [out],
            #[inline(always)]
            |rows, [out]| {
                let mut old = [0.0; TILE];
                old[..out.len()].copy_from_slice(out);
                let [x, y] =
                    [x, y].map(|whole| whole.map_or(&old[..], |whole| &whole[rows.clone()]));
                let factors = &self.scaling.factors[rows.clone()];
                for (((out, x), y), factor) in out.iter_mut().zip(x).zip(y).zip(factors) {
                    *out = x + y * factor * self.units.correction;
                }
                if let Some(bounds) = self.bounds {
                    bounds.snap(rows, y, out);
                }
            },
        );
    }
}
