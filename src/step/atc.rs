//! Adaptive truncated cyclic steps (Dai, Huang and Liu).

use super::family::Secant;
use super::{Context, StepRule};

/// The last step, moved no further than needed to lie in [BB2, BB1].
fn truncated(context: &Context) -> f64 {
    // Not `clamp`, which panics when rounding puts BB2 above BB1.
    context.previous_alpha.max(context.bb2()).min(context.bb1())
}

/// Holds a step for as long as it belongs to the family.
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
