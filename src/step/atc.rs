//! The adaptive truncated cyclic steps of Dai, Huang and Liu, from the section "Selecting γₖ" of
//! their paper:
//!
//! ```text
//! ATC:   αₖ = min(max(αₖ₋₁, BB2ₖ), BB1ₖ)
//! ATC1:  αₖ = BB1ₖ if m divides k, and otherwise the ATC step
//! ```
//!
//! ATC2 and ATC3 restart with BB2ₖ and with √(BB1ₖ·BB2ₖ) in place of BB1ₖ.

use std::iter;

use super::abbmin::Threshold;
use super::family::Secant;
use super::{Context, Moments, StepRule};

/// The last step, moved no further than needed to lie in [BB2, BB1].
fn truncated(context: &Context) -> f64 {
    // Not `clamp`, which panics when rounding puts BB2 above BB1.
    context.previous_alpha.max(context.bb2()).min(context.bb1())
}

/// Keeps the stepsize for as long as it lies between BB2 and BB1.
pub(super) struct Atc;

impl StepRule for Atc {
    fn step(&mut self, context: &Context) -> f64 {
        truncated(context)
    }
}

/// [`Atc`] with a fresh secant step whenever m divides k.
pub(super) struct RestartedAtc {
    pub secant: Secant,
    pub m: usize,
}

impl StepRule for RestartedAtc {
    fn step(&mut self, context: &Context) -> f64 {
        if context.k.is_multiple_of(self.m) {
            self.secant.of(context)
        } else {
            truncated(context)
        }
    }
}

/// ATC1 with cycles of adaptive length: `atc1:m=auto`.
///
/// A fresh BB1 pays when the gradient is close to an eigenvector. So a cycle ends as soon as BB2/BB1
/// reaches a moving threshold. But it lasts at least as long as it takes to damp what one long step
/// has amplified. That grows with the logarithm of the condition number, which is estimated by the
/// longest BB1 over the shortest BB2 so far.
pub(super) struct AdaptiveAtc {
    threshold: Threshold,
    cycle_start: usize,
    shortest: f64,
    longest: f64,
}

/// The least length of a cycle lies in this range. It grows by one for each of these factors in the
/// condition number.
const LEAST_CYCLE: [usize; 2] = [2, 6];
const CONDITION_PER_STEP: f64 = 8.0;

impl AdaptiveAtc {
    pub(super) fn new() -> Self {
        Self {
            threshold: Threshold::moving(0.1, 1.15),
            cycle_start: 1,
            shortest: f64::INFINITY,
            longest: 0.0,
        }
    }

    fn least_cycle(&self) -> usize {
        let [least, most] = LEAST_CYCLE;
        let powers = iter::successors(Some(1.0), |power| Some(power * CONDITION_PER_STEP));
        let passed = powers.take_while(|power| power * self.shortest < self.longest);
        passed.take(most).count().max(least)
    }
}

impl StepRule for AdaptiveAtc {
    fn start(&mut self, first: Moments) -> f64 {
        *self = Self::new();
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        self.shortest = self.shortest.min(context.bb2());
        self.longest = self.longest.max(context.bb1());
        if context.k < self.cycle_start + self.least_cycle()
            || self.threshold.wants_short(context.ratio())
        {
            return truncated(context);
        }
        self.cycle_start = context.k;
        context.bb1()
    }
}
