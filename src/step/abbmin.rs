//! Adaptive Barzilai-Borwein rules: ABB of Zhou, Gao and Dai (2006), and ABBmin1 and ABBmin2 of
//! Frassoldati, Zanni and Zanghirati (2008).
//!
//! BB2/BB1 is near 1 when the gradient is close to an eigenvector. These rules take BB1 if that
//! ratio is at least a threshold τ, and otherwise a short step:
//!
//! ```text
//! ABBmin1:  αₖ = min(BB2ₖ₋ₘ, …, BB2ₖ), which is ABB for m = 0
//! ABBmin2:  αₖ = 2T / (S + √(S² − 4RT))
//!           with R = c1·c3 − c2², S = c0·c3 − c1·c2, T = c0·c2 − c1², and cⱼ = gₖ₋₁ᵀAʲgₖ₋₁
//! ```

use super::{Context, Moments, StepRule};

/// The threshold τ on BB2/BB1, below which a short step is taken.
///
/// A moving threshold falls after a short step and rises after a long one, so neither kind of step
/// goes on for ever.
pub(super) struct Threshold {
    initial: f64,
    factor: f64,
    tau: f64,
}

impl Threshold {
    pub(super) fn moving(tau: f64, factor: f64) -> Self {
        Self {
            initial: tau,
            factor,
            tau,
        }
    }

    pub(super) fn fixed(tau: f64) -> Self {
        Self::moving(tau, 1.0)
    }

    pub(super) fn reset(&mut self) {
        self.tau = self.initial;
    }

    /// Decides for one step, and moves the threshold.
    pub(super) fn wants_short(&mut self, ratio: f64) -> bool {
        let short = ratio < self.tau;
        self.tau = if short {
            self.tau / self.factor
        } else {
            self.tau * self.factor
        };
        short
    }
}

/// The short step is the least of the last m + 1 values of BB2.
pub(super) struct AbbMin {
    threshold: Threshold,
    recent: Box<[f64]>,
}

impl AbbMin {
    pub(super) fn new(threshold: Threshold, m: usize) -> Self {
        Self {
            threshold,
            recent: vec![f64::INFINITY; m + 1].into(),
        }
    }
}

impl StepRule for AbbMin {
    fn start(&mut self, first: Moments) -> f64 {
        self.threshold.reset();
        self.recent.fill(f64::INFINITY);
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        self.recent[context.k % self.recent.len()] = context.bb2();
        if self.threshold.wants_short(context.ratio()) {
            self.recent.iter().copied().fold(f64::INFINITY, f64::min)
        } else {
            context.bb1()
        }
    }
}

/// The short step is the one that would have made the next steepest descent step longest.
pub(super) struct AbbMin2 {
    pub tau: f64,
}

impl StepRule for AbbMin2 {
    fn step(&mut self, context: &Context) -> f64 {
        if context.ratio() >= self.tau {
            return context.bb1();
        }
        let Some(current) = context.current else {
            return context.bb2();
        };
        // The moments of g_{k−1}, with g and A scaled so that c0 = c1 = 1.
        let alpha = context.previous_alpha / context.bb1();
        let c2 = 1.0 / context.ratio();
        let c3 = (current.c1 / context.previous.c1 - 1.0 + 2.0 * alpha * c2) / (alpha * alpha);
        let (r, s, t) = (c3 - c2 * c2, c3 - c2, c2 - 1.0);
        let step = context.bb1() * (2.0 * t / (s + (s * s - 4.0 * r * t).sqrt()));
        if step > 0.0 && step <= context.bb2() {
            step
        } else {
            context.bb2()
        }
    }

    fn needs_current_moments(&self) -> bool {
        true
    }
}
