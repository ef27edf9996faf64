//! Keeps runs on faces from cycling.
//!
//! The projection that ends a run can raise the objective by orders of magnitude, and yet point out
//! the right active set. So a few runs may stay above the best point. If that does not pay off, y
//! goes back, and from then on no run may end above its start. The convergence of the projected
//! steps thus carries over.

use crate::{
    bounds::{clamp::clamp, limits::Bounds},
    iterate::{IterationState, SearchLine},
    kernel::{Engine, Vector},
    system::System,
};

/// The runs that may end above the best point without coming closer to it.
const MAX_RELAXED_RUNS: usize = 6;
/// A run comes closer if it leaves less than this share of the least debt so far.
const SUFFICIENT_RECOVERY: f64 = 0.9;

pub(super) struct Watchdog {
    /// The best y from which a run has started.
    origin: Vector,
    /// The objective less that at the origin, or −∞ if there is none.
    increase: f64,
    least_increase: f64,
    relaxed_runs: usize,
    has_backtracked: bool,
}

impl Watchdog {
    pub fn new(origin: Vector) -> Self {
        Self {
            origin,
            increase: f64::NEG_INFINITY,
            least_increase: f64::INFINITY,
            relaxed_runs: 0,
            has_backtracked: false,
        }
    }

    /// Gives a new solve its credit.
    pub fn begin(&mut self) {
        self.has_backtracked = false;
    }

    /// Forgets the origin, for when y has a new meaning.
    pub fn reset(&mut self) {
        self.increase = f64::NEG_INFINITY;
    }

    pub fn observe(&mut self, objective_change: f64) {
        self.increase += objective_change;
    }

    pub fn before_run(&mut self, engine: &mut Engine, dx: &Vector) {
        if self.increase <= 0.0 {
            engine.copy(dx, &mut self.origin);
            (self.increase, self.least_increase, self.relaxed_runs) = (0.0, f64::INFINITY, 0);
        }
    }

    /// Notes that a run has ended, and says whether the credit is used up.
    pub fn must_backtrack(&mut self) -> bool {
        if self.increase < 0.0 {
            return false;
        }
        if self.increase < SUFFICIENT_RECOVERY * self.least_increase {
            self.least_increase = self.increase;
        } else {
            self.relaxed_runs += 1;
        }
        self.has_backtracked |= self.relaxed_runs > MAX_RELAXED_RUNS;
        self.has_backtracked
    }

    /// Unless y is the best point, moves it to the least objective on its way back to the origin.
    /// Returns the change of the objective.
    pub fn backtrack(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        IterationState { dx, g, .. }: &mut IterationState,
    ) -> f64 {
        let is_above_origin = self.increase > 0.0;
        self.reset();
        if !is_above_origin {
            return 0.0;
        }
        let [slope, curvature] = line.lay(system, g, dx.current(), &self.origin);
        let length = if curvature > 0.0 {
            clamp(-slope / curvature, 0.0, 1.0)
        } else {
            1.0
        };
        let [lower, upper] = bounds.offset();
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
