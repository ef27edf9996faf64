//! Extrapolates the convergence so far.

use super::cost_model::Cost;
use crate::precond::MatrixStatistics;

/// The iterations after which the first forecast is made. The next come at each doubling, and
/// twice in between.
const FIRST_MARK: usize = 2;
const MARKS_PER_DOUBLING: usize = 3;
/// A plateau says little about its own length, so a forecast is at most this multiple of the past.
const HORIZON: f64 = 16.0;

/// What the convergence so far suggests.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    /// Iterations that are still needed.
    pub remaining: f64,
    /// The natural logarithm of the reduction that is still needed.
    pub distance: f64,
    /// The same two for the part of this stage that is done.
    past: (f64, f64),
}

impl Prediction {
    /// So many more iterations for a usual tolerance, after those `done`.
    pub fn after(done: f64, remaining: f64) -> Self {
        Self {
            remaining,
            distance: log(1e8),
            past: (done, 0.0),
        }
    }

    /// The iterations of this stage so far.
    pub fn done(self) -> f64 {
        self.past.0
    }

    /// Whether it is only the horizon that limits the forecast.
    pub fn is_on_plateau(self) -> bool {
        self.remaining >= HORIZON * self.past.0
    }

    /// With no more left than this multiple of the past.
    pub fn within(self, horizon: f64) -> Self {
        Self {
            remaining: self.remaining.min(horizon * self.past.0),
            ..self
        }
    }

    /// With so many more `solves` like this one.
    pub fn with_more(self, solves: f64) -> Self {
        Self {
            remaining: self.remaining + solves * (self.past.0 + self.remaining),
            distance: self.distance + solves * (self.past.1 + self.distance),
            ..self
        }
    }

    /// The work of finishing at this price.
    pub fn cost(self, cost: Cost) -> f64 {
        cost.set_up + cost.per_log_reduction * self.distance + cost.per_iteration * self.remaining
    }

    /// The iterations that the least eigenvalue calls for, if there is a guess at it. On a grid the early
    /// convergence is far faster than the later, so extrapolating it would switch too late.
    pub fn foreseen(self, statistics: MatrixStatistics) -> f64 {
        /// One that converges faster than this does not feel its least eigenvalue.
        const SLOW_RATE: f64 = 0.3;
        let least = statistics
            .least_eigenvalue
            .filter(|_| self.distance < SLOW_RATE * self.remaining);
        least.map_or(0.0, |least| 0.5 * self.distance / least.max(1e-4).sqrt())
    }
}

/// That of one stage.
pub(super) struct Forecast {
    tolerance: f64,
    iterations: usize,
    /// (Σ 1/rᵢ²)^-½: monotone, and for CG the least residual in its Krylov space.
    smoothed: f64,
    first: f64,
    next_mark: usize,
    /// The iteration and smoothed residual at the latest marks, oldest first.
    marks: [Option<(usize, f64)>; MARKS_PER_DOUBLING],
}

impl Forecast {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            iterations: 0,
            smoothed: f64::INFINITY,
            first: 0.0,
            next_mark: FIRST_MARK,
            marks: [None; _],
        }
    }

    /// Starts again, for a new stage.
    pub fn reset(&mut self) {
        *self = Self::new(self.tolerance);
    }

    #[inline]
    pub fn observe(&mut self, residual: f64) -> Option<Prediction> {
        let (small, large) = (self.smoothed.min(residual), self.smoothed.max(residual));
        self.smoothed = small / (1.0 + (small / large) * (small / large)).sqrt();
        if self.iterations == 0 {
            self.first = residual;
        }
        self.iterations += 1;
        if self.iterations < self.next_mark {
            return None;
        }
        self.next_mark += self.next_mark.div_ceil(4);
        let oldest = self.marks[0].replace((self.iterations, self.smoothed));
        self.marks.rotate_left(1);
        let (then, residual_then) = oldest?;
        let rate = log(residual_then / self.smoothed) / (self.iterations - then) as f64;
        let distance = log((self.smoothed / self.tolerance).clamp(1.0, 1e16));
        Some(Prediction {
            remaining: (distance / rate).min(HORIZON * self.iterations as f64),
            distance,
            past: (
                self.iterations as f64,
                log((self.first / self.smoothed).clamp(1.0, 1e16)),
            ),
        })
    }
}

/// The natural logarithm of x ≥ 1 to a few digits. Unlike `ln` it has the same bits everywhere.
fn log(x: f64) -> f64 {
    const ROOTS: u32 = 16;
    ((0..ROOTS).fold(x, |x, _| x.sqrt()) - 1.0) * f64::from(1 << ROOTS)
}
