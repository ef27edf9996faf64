//! Where the iteration stands.
//!
//! A loop solves for a correction y to the last verified x: it minimises ½yᵀÂy + g₀ᵀy from y = 0.
//! Small steps thus add up among themselves before they meet the rounding of a large x.

use std::mem;

use crate::kernel::{Engine, Output, Vector};

pub(crate) struct Point {
    pub y: Correction,
    /// The scaled gradient at y.
    pub g: Vector,
    /// Whether g was recomputed, or the preconditioner changed, since the last step.
    pub is_fresh: bool,
}

impl Point {
    pub fn new([y, other_y, g]: [Vector; 3]) -> Self {
        Self {
            y: Correction::new(y, other_y),
            g,
            is_fresh: true,
        }
    }

    /// Two vectors for set-up to overwrite, since a point means nothing between solves.
    pub fn lend(&mut self) -> [&mut Vector; 2] {
        [&mut self.y.current, &mut self.g]
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Best {
    Zero,
    Current,
    Earlier,
}

/// The correction y and the best one so far. Keeping the best costs no copy: the step that leaves
/// it writes to the other buffer.
pub(crate) struct Correction {
    current: Vector,
    other: Vector,
    best: Best,
    best_residual: f64,
}

impl Correction {
    fn new(current: Vector, other: Vector) -> Self {
        Self {
            current,
            other,
            best: Best::Zero,
            best_residual: 0.0,
        }
    }

    /// Starts again from y = 0. Only a residual below `to_beat` will count as best.
    pub fn reset(&mut self, engine: &mut Engine, to_beat: f64) {
        engine.update([&mut self.current], |_, [y]| y.fill(0.0));
        (self.best, self.best_residual) = (Best::Zero, to_beat);
    }

    pub fn current(&self) -> &Vector {
        &self.current
    }

    /// The best y, unless that is zero, and its residual.
    pub fn best(&self) -> (Option<&Vector>, f64) {
        let y = match self.best {
            Best::Zero => None,
            Best::Current => Some(&self.current),
            Best::Earlier => Some(&self.other),
        };
        (y, self.best_residual)
    }

    /// The current y, which the caller may overwrite before the next [`reset`](Self::reset).
    pub fn take_current(&mut self) -> &mut Vector {
        &mut self.current
    }

    /// The best y, unless that is the current one or there is none. The caller may overwrite it.
    pub fn take_earlier_best(&mut self) -> Option<&mut Vector> {
        (mem::replace(&mut self.best, Best::Zero) == Best::Earlier).then_some(&mut self.other)
    }

    /// y, for the sweep that updates it.
    pub fn output(&mut self) -> Output<'_> {
        if self.best != Best::Current {
            return (&mut self.current).into();
        }
        self.best = Best::Earlier;
        mem::swap(&mut self.current, &mut self.other);
        Output::moving(&self.other, &mut self.current)
    }

    /// Notes the residual of the current y.
    pub fn observe(&mut self, residual: f64) {
        if residual < self.best_residual {
            (self.best, self.best_residual) = (Best::Current, residual);
        }
    }
}
