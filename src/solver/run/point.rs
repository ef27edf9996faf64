//! Moves between x and the loops' scaled correction, and keeps the best verified x.

use super::Run;
use crate::{
    Solver,
    kernel::Engine,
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
        let (x, y) = (&*self.x, &**y.current());
        unscaling.apply(engine, w, |i, _| (x[i], y[i]));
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
            let x = &*self.x;
            unscaling.apply(engine, earlier, |i, y| (x[i], y));
            let verdict = verify(engine, system, goal, earlier, w);
            if verdict.residual < self.best.residual {
                std::mem::swap(earlier, kept);
                self.best = verdict;
            }
        }
        let y = &**y.current();
        unscaling.apply(engine, self.x, |i, x| (x, y[i]));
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
    /// `parts(i, out[i])` gives entry `i` of the point and of the correction.
    fn apply(
        self,
        engine: &mut Engine,
        out: &mut [f64],
        parts: impl Fn(usize, f64) -> (f64, f64) + Sync,
    ) {
        let factors = &*self.scaling.factors;
        engine.update([out], |rows, [out]| {
            for (i, out) in rows.zip(out) {
                let (x, y) = parts(i, *out);
                let sum = x + y * factors[i] * self.units.correction;
                *out = self.bounds.map_or(sum, |bounds| bounds.snap(i, y, sum));
            }
        });
    }
}
