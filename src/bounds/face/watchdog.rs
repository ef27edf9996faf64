//! Keeps the active-set search from cycling, by the watchdog technique of Chamberlain, Powell,
//! Lemaréchal and Pedersen (1982).
//!
//! The projection that ends a run can raise the objective by orders of magnitude, and still lead to
//! the right active set. So a few runs may end above the best objective so far. If that does not
//! pay off, the search backtracks, and from then on no run may end above its start. So the search
//! converges whenever the projected steps do.

use crate::{
    bounds::{clamp::clamp, limits::Bounds},
    iterate::{IterationState, SearchLine},
    kernel::{Engine, Vector},
    system::System,
};

/// How many runs may end above the best objective without coming closer to it.
const MAX_RELAXED_RUNS: usize = 6;
/// A run comes closer if its `increase` is below this share of the least one so far.
const SUFFICIENT_RECOVERY: f64 = 0.9;

pub(super) struct Watchdog {
    /// The iterate of least objective from which a run has started.
    origin: Vector,
    /// The objective minus that at the origin, or −∞ if there is no origin.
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

    /// Allows runs to raise the objective again, for a new solve.
    pub fn begin(&mut self) {
        self.has_backtracked = false;
    }

    /// Forgets the origin, so that the next run starts a new comparison.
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

    /// Notes that a run has ended, and returns whether the search must now backtrack.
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

    /// If the objective is above that at the origin, minimises it on the segment between the
    /// iterate and the origin. Returns the change of the objective.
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
        let [slope, curvature] = line.point_towards(system, g, dx.current(), &self.origin);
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
