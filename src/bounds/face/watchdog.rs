//! Keeps runs on faces from cycling.
//!
//! The projection that ends a run can raise the objective by orders of magnitude, and yet point out
//! the right active set. So a few runs may stay above the best point. If that does not pay off, y
//! goes back, and from then on no run may end above its start. The convergence of the projected
//! steps thus carries over.

use crate::{
    bounds::{clamp::clamp, limits::Bounds},
    iterate::{Line, Point},
    kernel::{Engine, Vector},
    system::System,
};

/// The runs that may end above the best point without coming closer to it.
const CREDIT: usize = 6;
/// A run comes closer if it leaves less than this share of the least debt so far.
const REPAYING: f64 = 0.9;

pub(super) struct Watchdog {
    /// The best y from which a run has started.
    origin: Vector,
    /// The objective less that at the origin, or −∞ if there is none.
    debt: f64,
    least_debt: f64,
    vain_runs: usize,
    has_retreated: bool,
}

impl Watchdog {
    pub fn new(origin: Vector) -> Self {
        Self {
            origin,
            debt: f64::NEG_INFINITY,
            least_debt: f64::INFINITY,
            vain_runs: 0,
            has_retreated: false,
        }
    }

    /// Gives a new solve its credit.
    pub fn begin(&mut self) {
        self.has_retreated = false;
    }

    /// Forgets the origin, for when y has a new meaning.
    pub fn reset(&mut self) {
        self.debt = f64::NEG_INFINITY;
    }

    pub fn observe(&mut self, objective_change: f64) {
        self.debt += objective_change;
    }

    pub fn before_run(&mut self, engine: &mut Engine, dx: &Vector) {
        if self.debt <= 0.0 {
            engine.copy(dx, &mut self.origin);
            (self.debt, self.least_debt, self.vain_runs) = (0.0, f64::INFINITY, 0);
        }
    }

    /// Notes that a run has ended, and says whether the credit is used up.
    pub fn calls_in_debt(&mut self) -> bool {
        if self.debt < 0.0 {
            return false;
        }
        if self.debt < REPAYING * self.least_debt {
            self.least_debt = self.debt;
        } else {
            self.vain_runs += 1;
        }
        self.has_retreated |= self.vain_runs > CREDIT;
        self.has_retreated
    }

    /// Unless y is the best point, moves it to the least objective on its way back to the origin.
    /// Returns the change of the objective.
    pub fn pay_debt(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut Line,
        Point { dx, g, .. }: &mut Point,
    ) -> f64 {
        let is_in_debt = self.debt > 0.0;
        self.reset();
        if !is_in_debt {
            return 0.0;
        }
        let [slope, curvature] = line.lay(system, g, dx.current(), &self.origin);
        let length = if curvature > 0.0 {
            clamp(-slope / curvature, 0.0, 1.0)
        } else {
            1.0
        };
        let [lower, upper] = bounds.room();
        system.engine.sweep_vectors(
            &line.ap,
            [(&line.p).into(), (&self.origin).into(), lower, upper],
            [dx.output(), g.into()],
            #[inline(always)]
            move |ap, [p, origin, lower, upper], [dx, g]| {
                *dx = clamp(origin - (1.0 - length) * p, lower, upper);
                *g += length * ap;
                []
            },
        );
        length * (slope + 0.5 * length * curvature)
    }
}
