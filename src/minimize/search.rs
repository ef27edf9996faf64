//! The backtracking line search, which judges each trial step.
//!
//! Near a minimum the change of f is lost in its rounding, while the gradient is still accurate.
//! So the change is also estimated by the trapezoidal rule, as in the approximate Wolfe conditions
//! of Hager and Zhang, SIAM J. Optim. 16 (2005):
//!
//! ```text
//! f(x + s) − f(x) ≈ gᵀs + ½sᵀy
//! ```
//!
//! If the two differ by no more than the noise of f, the estimate counts. On a short step any
//! larger difference is either more noise, or shrinks with the step and shows a wrong gradient.

use super::point::Secant;
use crate::{Status, iterate::Nonmonotone};

/// The number of objective values that the search remembers.
const MEMORY: usize = 20;
/// The least relative noise of f, which is usually a long sum.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// The noise that has been observed is forgotten by this factor in each step.
const FORGETTING: f64 = 0.95;
/// A step is short if the slope changes along it by less than this fraction.
const SHORT: f64 = 0.1;
/// The gradient is wrong if this many short steps in a row miss the same fraction of their estimate.
pub(super) const MISSES: usize = 3;
pub(super) const SAME_FRACTION: f64 = 0.25;
const MOST_TRIALS: usize = 100;

pub(super) enum Verdict {
    /// The step passes, with this change of the objective.
    Accept(f64),
    /// This fraction of the step should be tried next.
    Shorten(f64),
    Fail(Status),
}

pub(super) struct LineSearch {
    nonmonotone: Nonmonotone<MEMORY>,
    noise: f64,
    trials: usize,
    /// The last short step's discrepancy, that as a fraction of its slope, and how many in a row agree.
    miss: Option<(f64, f64, usize)>,
    has_met_minus_infinity: bool,
    /// Whether f changed along the last step by much more or less than its gradient said.
    pub has_doubt: bool,
}

impl LineSearch {
    pub fn new() -> Self {
        Self {
            nonmonotone: Nonmonotone::new(),
            noise: 0.0,
            trials: 0,
            miss: None,
            has_met_minus_infinity: false,
            has_doubt: false,
        }
    }

    /// Begins the search along a new direction.
    pub fn begin(&mut self) {
        (self.trials, self.miss, self.has_met_minus_infinity) = (0, None, false);
        self.noise *= FORGETTING;
    }

    /// Makes the next step lower the objective.
    pub fn forget(&mut self) {
        self.nonmonotone = Nonmonotone::new();
    }

    pub fn noise_at(&self, f: f64) -> f64 {
        self.noise.max(ROUNDING * f.abs())
    }

    /// The status of a search that has run out of steps.
    pub fn failure(&self) -> Status {
        if self.has_met_minus_infinity {
            Status::Unbounded
        } else {
            Status::Stagnated
        }
    }

    /// Judges a step from the value `f` to `trial`. It has no `secant` if f or g was not finite.
    pub fn judge(&mut self, f: f64, trial: f64, secant: Option<Secant>) -> Verdict {
        self.trials += 1;
        self.has_met_minus_infinity |= trial == f64::NEG_INFINITY;
        if self.trials > MOST_TRIALS {
            return Verdict::Fail(self.failure());
        }
        let Some(Secant {
            gts,
            sty,
            penalty_change,
            ..
        }) = secant
        else {
            return Verdict::Shorten(if self.trials == 1 { 0.5 } else { 0.1 });
        };
        let (slope, estimate) = (gts + penalty_change, gts + 0.5 * sty);
        let discrepancy = trial - f - estimate;
        let is_noise = discrepancy.abs() <= self.noise_at(f);
        let change = if is_noise {
            slope + 0.5 * sty
        } else {
            trial - f + penalty_change
        };
        if self.nonmonotone.accepts(change, slope) {
            self.nonmonotone.record(change);
            self.has_doubt = !is_noise && discrepancy.abs() > SHORT * gts.abs().max(sty.abs());
            return Verdict::Accept(change);
        }
        if !is_noise && sty.abs() <= SHORT * slope.abs() {
            let (fraction, mut count) = (discrepancy / slope, 1);
            match self.miss {
                Some((_, last, earlier))
                    if trial != f && (fraction / last - 1.0).abs() < SAME_FRACTION =>
                {
                    count += earlier
                }
                Some((last, ..)) => self.noise = 2.0 * discrepancy.abs().max(last.abs()),
                None => {}
            }
            if count >= MISSES {
                return Verdict::Fail(Status::WrongGradient);
            }
            self.miss = Some((discrepancy, fraction, count));
        }
        // This minimises the interpolating parabola, which is trusted further if f seems to be one.
        let least = if is_noise || discrepancy.abs() < 0.01 * estimate.abs() {
            f64::EPSILON
        } else {
            0.1
        };
        Verdict::Shorten((-0.5 * slope / (change - slope)).max(least).min(0.5))
    }
}
