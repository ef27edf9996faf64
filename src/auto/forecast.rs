//! Predicts the remaining iterations from the convergence so far.
//!
//! The residual norms rᵢ are smoothed to ρ = (Σ 1/rᵢ²)^-½. Between an earlier iteration j and the
//! current one k,
//!
//! ```text
//! rate = ln(ρⱼ / ρₖ) / (k − j),    remaining = ln(ρₖ / tolerance) / rate
//! ```
//!
//! On the matrices that suit multigrid, Jacobi's rate keeps falling until only smooth errors are
//! left. So if it has fallen during the last doubling of k, it is expected to do so once more.

use super::cost_model::Cost;
use crate::precond::MatrixStatistics;

/// The iteration at which the residual is first sampled. Samples then lie a quarter apart, which
/// gives about three for each doubling, and the rate is measured over the last three intervals.
const FIRST_SAMPLE: usize = 2;
const SAMPLES_PER_DOUBLING: usize = 3;
/// A plateau says little about its own length, so a prediction is at most this multiple of the
/// iterations done.
const HORIZON: f64 = 16.0;
/// The most by which a falling rate is expected to fall further.
const MAX_SLOWING: f64 = 2.0;
/// The reduction of the residual that is assumed where no solve has been observed.
const USUAL_REDUCTION: f64 = 1e8;
/// No residual falls by more than this in double precision.
const MAX_REDUCTION: f64 = 1e16;
/// A solve whose residual falls by more than this logarithm in each iteration is not yet limited by
/// its least eigenvalue.
const SLOW_RATE: f64 = 0.3;
/// The estimate of the least eigenvalue comes from a small sample, so it is not trusted below this.
const MIN_EIGENVALUE: f64 = 1e-4;

/// A prediction for the rest of a solve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    /// Iterations that are still needed.
    pub remaining: f64,
    /// The natural logarithm of the reduction that is still needed.
    pub log_reduction: f64,
    /// The iterations of the current stage, which began at the last change of preconditioner.
    done: f64,
    /// The natural logarithm of the reduction that this stage has achieved.
    log_reduction_done: f64,
    /// The factor by which the rate has fallen during the last doubling of the iterations, or 1.
    slowing: f64,
}

impl Prediction {
    /// A prediction of `remaining` iterations for a usual tolerance, after `done` iterations.
    pub fn after(done: f64, remaining: f64) -> Self {
        Self {
            remaining,
            log_reduction: log(USUAL_REDUCTION),
            done,
            log_reduction_done: 0.0,
            slowing: 1.0,
        }
    }

    /// The iterations of this stage so far.
    pub fn done(self) -> f64 {
        self.done
    }

    /// Whether the convergence is so slow that `HORIZON` limits the prediction.
    pub fn is_on_plateau(self) -> bool {
        self.remaining >= HORIZON * self.done
    }

    /// Limits the remaining iterations to this multiple of those done.
    pub fn within(self, horizon: f64) -> Self {
        Self {
            remaining: self.remaining.min(horizon * self.done),
            ..self
        }
    }

    /// The remaining iterations if the rate goes on falling as it has.
    pub fn iterations_if_slowing(self) -> f64 {
        (self.slowing * self.remaining).min(HORIZON * self.done)
    }

    /// Adds this many further `solves` like the current one.
    pub fn with_more(self, solves: f64) -> Self {
        Self {
            remaining: self.remaining + solves * (self.done + self.remaining),
            log_reduction: self.log_reduction
                + solves * (self.log_reduction_done + self.log_reduction),
            ..self
        }
    }

    /// The work of finishing with a preconditioner of this `cost`.
    pub fn cost(self, cost: Cost) -> f64 {
        cost.set_up
            + cost.per_log_reduction * self.log_reduction
            + cost.per_present_iteration * self.remaining
    }

    /// The iterations that CG's error bound gives, ½·ln(reduction)/√λ_min, or 0 without an estimate
    /// of λ_min. On a mesh the early convergence is far faster than the later, so extrapolation
    /// alone would change the preconditioner too late.
    pub fn iterations_from_eigenvalue(self, statistics: MatrixStatistics) -> f64 {
        let least = statistics
            .least_eigenvalue
            .filter(|_| self.log_reduction < SLOW_RATE * self.remaining);
        least.map_or(0.0, |least| {
            0.5 * self.log_reduction / least.max(MIN_EIGENVALUE).sqrt()
        })
    }
}

/// The convergence history of the current stage.
pub(super) struct Forecast {
    tolerance: f64,
    iterations: usize,
    /// The smoothed residual ρ. It is monotone, and for CG it is the least residual in the Krylov
    /// space.
    smoothed: f64,
    first: f64,
    next_sample: usize,
    /// The iteration and ρ at the latest samples, oldest first.
    samples: [Option<(usize, f64)>; SAMPLES_PER_DOUBLING],
    /// The rates that were measured at those samples, or 0.
    rates: [f64; SAMPLES_PER_DOUBLING],
}

impl Forecast {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            iterations: 0,
            smoothed: f64::INFINITY,
            first: 0.0,
            next_sample: FIRST_SAMPLE,
            samples: [None; _],
            rates: [0.0; _],
        }
    }

    pub fn iterations(&self) -> usize {
        self.iterations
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
        if self.iterations < self.next_sample {
            return None;
        }
        self.next_sample += self.next_sample.div_ceil(4);
        let oldest = self.samples[0].replace((self.iterations, self.smoothed));
        self.samples.rotate_left(1);
        let (then, residual_then) = oldest?;
        let rate = log(residual_then / self.smoothed) / (self.iterations - then) as f64;
        let rate_then = std::mem::replace(&mut self.rates[0], rate);
        self.rates.rotate_left(1);
        let log_reduction = log((self.smoothed / self.tolerance).clamp(1.0, MAX_REDUCTION));
        Some(Prediction {
            remaining: (log_reduction / rate).min(HORIZON * self.iterations as f64),
            log_reduction,
            done: self.iterations as f64,
            log_reduction_done: log((self.first / self.smoothed).clamp(1.0, MAX_REDUCTION)),
            slowing: (rate_then / rate.max(f64::MIN_POSITIVE)).clamp(1.0, MAX_SLOWING),
        })
    }
}

/// The natural logarithm of x ≥ 1, to a few digits. Unlike `ln`, it has the same bits on every
/// platform.
pub(super) fn log(x: f64) -> f64 {
    const ROOTS: u32 = 16;
    ((0..ROOTS).fold(x, |x, _| x.sqrt()) - 1.0) * f64::from(1 << ROOTS)
}
