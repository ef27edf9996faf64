//! Keeps runs on faces from cycling.
//!
//! The projection that ends a run can raise the objective by orders of magnitude, and yet point out
//! the right active set. So a few runs may stay above the best point. If that does not pay off, y
//! goes back, and from then on no run may end above its start. The convergence of the projected
//! steps thus carries over.

use crate::{
    kernel::Product,
    solver::{
        bounds::{Bounds, clamp},
        space::Space,
    },
};

/// The runs that may end above the best point without coming closer to it.
const CREDIT: usize = 6;
/// A run comes closer if it leaves less than this share of the least debt so far.
const REPAYING: f64 = 0.9;

pub(super) struct Watchdog {
    /// The objective less that at the space's `origin`, or −∞ if there is none.
    debt: f64,
    least_debt: f64,
    vain_runs: usize,
    has_retreated: bool,
}

impl Watchdog {
    pub fn new() -> Self {
        Self {
            debt: f64::NEG_INFINITY,
            least_debt: f64::INFINITY,
            vain_runs: 0,
            has_retreated: false,
        }
    }

    /// Forgets the origin, for when y has a new meaning.
    pub fn reset(&mut self) {
        self.debt = f64::NEG_INFINITY;
    }

    pub fn observe(&mut self, objective_change: f64) {
        self.debt += objective_change;
    }

    pub fn before_run(&mut self, space: &mut Space<'_>) {
        if self.debt <= 0.0 {
            space.engine.copy(space.y.current(), &mut space.origin);
            (self.debt, self.least_debt, self.vain_runs) = (0.0, f64::INFINITY, 0);
        }
    }

    /// Goes back if the credit is used up, and then returns the change of the objective.
    pub fn after_run(&mut self, space: &mut Space<'_>, bounds: &Bounds) -> Option<f64> {
        if self.debt < 0.0 {
            return None;
        }
        if self.debt < REPAYING * self.least_debt {
            self.least_debt = self.debt;
        } else {
            self.vain_runs += 1;
        }
        self.has_retreated |= self.vain_runs > CREDIT;
        self.has_retreated.then(|| self.pay_debt(space, bounds))
    }

    /// Goes back unless y is the best point. Returns the change of the objective.
    pub fn pay_debt(&mut self, space: &mut Space<'_>, bounds: &Bounds) -> f64 {
        let is_in_debt = self.debt > 0.0;
        self.reset();
        if is_in_debt {
            retreat(space, bounds)
        } else {
            0.0
        }
    }
}

/// Moves y to the least objective on its way back to the origin. Returns the change of the objective.
fn retreat(space: &mut Space<'_>, bounds: &Bounds) -> f64 {
    let Space {
        engine,
        y,
        g,
        p,
        origin,
        ..
    } = space;
    let [slope] = engine.sweep(
        Product::Stored(g),
        [y.current().into(), (&*origin).into()],
        [p.into()],
        #[inline(always)]
        |g, [y, origin], [p]| {
            *p = origin - y;
            [g * *p]
        },
    );
    let [curvature, _] = space.multiply_direction();
    let length = if curvature > 0.0 {
        clamp(-slope / curvature, 0.0, 1.0)
    } else {
        1.0
    };
    let Space {
        engine,
        y,
        g,
        p,
        w,
        origin,
        ..
    } = space;
    let [lower, upper] = bounds.room();
    engine.sweep(
        Product::Stored(w),
        [(&*p).into(), (&*origin).into(), lower, upper],
        [y.output(), g.into()],
        #[inline(always)]
        move |w, [p, origin, lower, upper], [y, g]| {
            *y = clamp(origin - (1.0 - length) * p, lower, upper);
            *g += length * w;
            []
        },
    );
    length * (slope + 0.5 * length * curvature)
}
