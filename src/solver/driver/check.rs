//! A check of the true residual, and the residual replacement that follows it.
//!
//! A check adds the scaled correction dx to x, computes b − Ax, and updates the iterates of least
//! residual and least objective. The steps then resume from dx = 0.

use std::{mem, ops::Range};

use super::{Driver, Pause, Resumption, least_objective::is_lower};
use crate::{
    iterate::Iteration,
    kernel::scalar::copy_of,
    stop::Reason,
    system::{FeasibleSet, ResidualGoal, System, TrueResidual, Units},
};

/// The steps square the scaled residual, so the units change if it is further than this factor from
/// 1.
const UNIT_RANGE: f64 = 1e40;

impl<C: Iteration> Driver<'_, '_, C> {
    /// Starts a new correction to x, from the true gradient unless the `resumption` says otherwise.
    pub(super) fn resume(&mut self, mut resumption: Resumption) {
        self.drift_guard.correct(self.best.residual);
        self.objective = self.current.objective;
        if resumption != Resumption::Undisturbed {
            if !(1.0 / UNIT_RANGE..UNIT_RANGE)
                .contains(&(self.current.residual / self.units.residual))
            {
                self.units = Units::new(self.system, self.current.residual);
                resumption = Resumption::Restarted;
            }
            let (System { engine, a, .. }, (_, gradient)) =
                (&mut *self.system, self.iteration.scratch());
            self.units
                .scale_gradient(engine, &a.scaling, gradient, &mut self.state.g);
            a.order.enter(engine, &mut self.state.g);
            (self.residual, self.state.is_fresh) = (self.current.residual, true);
        }
        let unit = self.units.correction;
        let excess = (self.current.objective - self.lowest.objective) / unit / unit;
        self.state.dx.reset(
            &mut self.system.engine,
            [self.best.residual, excess.max(0.0)],
            self.iteration.is_monotone(),
        );
        self.iteration.set_origin(self.system, self.units, self.x);
        if resumption == Resumption::Restarted {
            self.iteration.restart();
        }
    }

    /// Computes x + dx in the user's units, for a callback.
    pub(super) fn form_iterate(&mut self) -> &[f64] {
        let (feasible_set, iterate) = self.iteration.scratch();
        let (x, dx) = (&*self.x, self.state.dx.current());
        let (factors, unit) = (&self.system.a.scaling.factors, self.units.correction);
        let order = &self.system.a.order;
        self.system.engine.update(
            [iterate],
            #[inline(always)]
            |rows, [out]| {
                correct(
                    feasible_set,
                    rows.clone(),
                    (factors, unit),
                    &x[rows.clone()],
                    &order.tile(dx, rows),
                    out,
                )
            },
        );
        self.system.finish_iterate(feasible_set, self.b, iterate);
        iterate
    }

    /// Adds dx to x and computes the true residual, and does the same for the earlier iterates that
    /// were kept. Their buffers are no longer needed for dx, so each is overwritten with its x.
    pub(super) fn check(&mut self, pause: &Pause) {
        let (is_last, may_drift) = (matches!(pause, Pause::Stop(_)), self.may_drift());
        let (feasible_set, gradient) = self.iteration.scratch();
        let goal = ResidualGoal {
            b: self.b,
            feasible_set,
            tolerance: self.rule.tolerance,
        };
        // The guard against drift does not apply once the solve is stopped, where x may have grown for good
        // reason.
        let mut may_replace = |best: TrueResidual, next: TrueResidual| {
            is_last
                || !may_drift
                || self.rule.status(next).is_some()
                || self.drift_guard.allows(best.into(), next.into())
        };
        let unit = self.units.correction;
        // Where the residual has reached its target, the objectives differ only by rounding.
        let reached_target = matches!(pause, Pause::Check(Reason::TargetReached));
        let seems_lowest = reached_target || self.state.dx.is_lowest();
        let earlier = self.state.dx.take_earlier();
        for (earlier, records) in earlier.filter(|(_, records)| records.is_best || !reached_target)
        {
            self.system.a.order.leave(&mut self.system.engine, earlier);
            let (x, factors) = (&*self.x, &self.system.a.scaling.factors);
            self.system.engine.update(
                [earlier],
                #[inline(always)]
                |rows, [out]| {
                    let dx = copy_of(out);
                    correct(
                        feasible_set,
                        rows.clone(),
                        (factors, unit),
                        &x[rows],
                        &dx,
                        out,
                    );
                },
            );
            self.system.finish_iterate(feasible_set, self.b, earlier);
            let checked = self.system.verify(&goal, earlier, gradient);
            if is_lower(checked, self.lowest, records.is_lowest) {
                self.system.engine.copy(earlier, self.lowest_x);
                (self.lowest, self.x_is_lowest) = (checked, false);
            }
            if records.is_best
                && checked.residual < self.best.residual
                && may_replace(self.best, checked)
            {
                mem::swap(earlier, self.best_x);
                (self.best, self.x_is_best) = (checked, false);
            }
        }
        // This buffer holds dx now, and the x before it after the update below.
        let (old_x, factors) = (self.state.dx.take_current(), &self.system.a.scaling.factors);
        self.system.a.order.leave(&mut self.system.engine, old_x);
        self.system.engine.update(
            [self.x, old_x],
            #[inline(always)]
            |rows, [x, old_x]| {
                let dx = copy_of(old_x);
                old_x.copy_from_slice(x);
                correct(feasible_set, rows, (factors, unit), old_x, &dx, x);
            },
        );
        self.system.finish_iterate(feasible_set, self.b, self.x);
        self.current = self.system.verify(&goal, self.x, gradient);
        // Rounding Â can move an eigenvalue near zero by more than its size. Full corrections then
        // overshoot further each time, while halved ones converge.
        let missed_target = reached_target && self.current.residual > self.best.residual;
        if missed_target && C::FeasibleSet::IS_UNCONSTRAINED && !self.system.a.is_accurate {
            self.system.engine.update([self.x], |rows, [x]| {
                x.iter_mut()
                    .zip(&old_x[rows])
                    .for_each(|(x, old)| *x = 0.5 * *x + 0.5 * old);
            });
            self.current = self.system.verify(&goal, self.x, gradient);
        }
        if is_lower(self.current, self.lowest, seems_lowest) {
            (self.lowest, self.x_is_lowest) = (self.current, true);
        } else if mem::take(&mut self.x_is_lowest) {
            self.system.engine.copy(old_x, self.lowest_x);
        }
        if self.current.residual <= self.best.residual && may_replace(self.best, self.current) {
            (self.best, self.x_is_best) = (self.current, true);
        } else if mem::take(&mut self.x_is_best) {
            mem::swap(old_x, self.best_x);
        }
    }

    pub(super) fn return_to_best(&mut self) {
        if !mem::replace(&mut self.x_is_best, true) {
            self.x.copy_from_slice(self.best_x);
        }
        self.verify_x();
        if self.x_is_lowest {
            self.lowest = self.current;
        }
    }

    pub(super) fn verify_x(&mut self) {
        let (feasible_set, gradient) = self.iteration.scratch();
        let goal = ResidualGoal {
            b: self.b,
            feasible_set,
            tolerance: self.rule.tolerance,
        };
        self.current = self.system.verify(&goal, self.x, gradient);
    }
}

/// Writes one tile of `x` + `unit`·`factors`·`dx` to `out`, and keeps it feasible.
#[inline(always)]
fn correct(
    feasible_set: &impl FeasibleSet,
    rows: Range<usize>,
    (factors, unit): (&[f64], f64),
    x: &[f64],
    dx: &[f64],
    out: &mut [f64],
) {
    let factors = &factors[rows.clone()];
    for (((out, x), dx), factor) in out.iter_mut().zip(x).zip(dx).zip(factors) {
        *out = x + dx * factor * unit;
    }
    feasible_set.snap(rows, (factors, unit), x, dx, out);
}
