//! The Barzilai-Borwein method with two-dimensional quadratic termination of Huang, Dai and Liu,
//! SIAM J. Optim. 31 (2021).
//!
//! It takes BB1ₖ if BB2ₖ/BB1ₖ is at least a moving threshold, and otherwise min(BB2ₖ₋₁, BB2ₖ, N):
//!
//! ```text
//! N = 2 / (q + √(q² − 4p))
//! p = (BB2ₖ₋₁ − BB2ₖ) / D
//! q = (BB1ₖ₋₁·BB2ₖ₋₁ − BB1ₖ·BB2ₖ) / D
//! D = BB2ₖ₋₁·BB2ₖ·(BB1ₖ₋₁ − BB1ₖ)
//! ```

use super::abbmin::Threshold;
use super::{Context, Moments, StepRule};

pub(super) struct Bbq {
    threshold: Threshold,
    /// The moments of g_{k−2}.
    older: Option<Moments>,
}

impl Bbq {
    pub(super) fn new(threshold: Threshold) -> Self {
        Self {
            threshold,
            older: None,
        }
    }
}

/// N, which equals 1/λ_max in two dimensions. In more dimensions it may be negative or NaN.
fn terminating_step(older: Moments, newer: Moments) -> f64 {
    // In units of the newer BB1, so that no product overflows.
    let unit = newer.sd();
    let (old_long, old_short, short) = (older.sd() / unit, older.mg() / unit, newer.mg() / unit);
    let denominator = old_short * short * (old_long - 1.0);
    let p = (old_short - short) / denominator;
    let q = (old_long * old_short - short) / denominator;
    unit * (2.0 / (q + (q * q - 4.0 * p).sqrt()))
}

impl StepRule for Bbq {
    fn start(&mut self, first: Moments) -> f64 {
        self.threshold.reset();
        self.older = None;
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        let older = self.older.replace(context.previous);
        // Step 2 has nothing older to draw on, and counts as a long step.
        let ratio = older.map_or(f64::INFINITY, |_| context.ratio());
        let (true, Some(older)) = (self.threshold.wants_short(ratio), older) else {
            return context.bb1();
        };
        let short = older.mg().min(context.bb2());
        let terminating = terminating_step(older, context.previous);
        if terminating > 0.0 {
            short.min(terminating)
        } else {
            short
        }
    }
}
