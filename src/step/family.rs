//! The family of stepsizes of Dai, Huang and Liu, with the equation numbers of their paper, and the
//! rules that alternate or cycle between its members:
//!
//! ```text
//! BB1 = sᵀs/sᵀy                    (7)
//! BB2 = sᵀy/yᵀy                   (10)
//! α   = γ·BB1 + (1 − γ)·BB2       (15)
//! P   = √(BB1·BB2)                (16)
//! ```

use rand::distr::Open01;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Context, Moments, StepRule};

/// BB1, BB2 and their geometric mean P, from which other rules are built.
#[derive(Clone, Copy)]
pub(super) enum Secant {
    Long,
    Short,
    Geometric,
}

impl Secant {
    pub(super) fn of(self, context: &Context) -> f64 {
        match self {
            Self::Long => context.bb1(),
            Self::Short => context.bb2(),
            Self::Geometric => context.geometric(),
        }
    }
}

impl StepRule for Secant {
    fn step(&mut self, context: &Context) -> f64 {
        self.of(context)
    }
}

fn blend(gamma: f64, context: &Context) -> f64 {
    gamma * context.bb1() + (1.0 - gamma) * context.bb2()
}

/// One γ for every step.
pub(super) struct FixedGamma {
    pub gamma: f64,
}

impl StepRule for FixedGamma {
    fn step(&mut self, context: &Context) -> f64 {
        blend(self.gamma, context)
    }
}

/// A new γ, uniform in (0, 1), for every step.
pub(super) struct Random {
    seed: u64,
    generator: Xoshiro256PlusPlus,
}

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            seed,
            generator: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }
}

impl StepRule for Random {
    fn start(&mut self, first: Moments) -> f64 {
        *self = Self::new(self.seed);
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        blend(self.generator.sample(Open01), context)
    }
}

/// BB1 on odd steps and BB2 on even ones.
pub(super) struct Alternate;

impl StepRule for Alternate {
    fn step(&mut self, context: &Context) -> f64 {
        if context.k % 2 == 1 {
            context.bb1()
        } else {
            context.bb2()
        }
    }
}

/// A step taken at k = 2, 2 + m, … and held in between.
pub(super) struct Cyclic {
    pub secant: Secant,
    pub m: usize,
}

impl StepRule for Cyclic {
    fn step(&mut self, context: &Context) -> f64 {
        if (context.k - 2).is_multiple_of(self.m) {
            self.secant.of(context)
        } else {
            context.previous_alpha
        }
    }
}
