//! The scaled problem and the vectors that every loop works on.
//!
//! A loop solves for a correction y to the last verified x: it minimises ½yᵀÂy + g₀ᵀy from y = 0.
//! Small steps thus add up among themselves before they meet the rounding of a large x.

use std::mem;

use super::{scaling::Scaling, system::System};
use crate::{
    kernel::{Engine, Output, Vector},
    precond::Inverse,
};

/// A Rayleigh quotient of Â further below zero than this is no accident of rounding.
const NEGATIVE_CURVATURE: f64 = 1e-11;
/// A Rayleigh quotient of Â below this is rounding.
const NULL_CURVATURE: f64 = 1e-15;

pub(super) struct Space<'a> {
    pub engine: Engine,
    pub system: System<'a>,
    pub scaling: Scaling,
    /// The preconditioner of Â, if there is more to it than the scaling.
    pub inverse: Option<Inverse<'a>>,
    pub y: Correction,
    /// The scaled gradient at y.
    pub g: Vector,
    /// The search direction, in the loops where that is not g. After a solve under bounds, the
    /// multipliers.
    pub p: Vector,
    /// Holds nothing between steps.
    pub w: Vector,
    /// Holds nothing between steps, except the mask of the free variables during a run on a face.
    pub z: Vector,
    /// The best y from which a run on a face has started. Empty without bounds.
    pub origin: Vector,
}

impl Space<'_> {
    /// Sets w = Âp, and returns pᵀÂp and pᵀp.
    pub fn multiply_direction(&mut self) -> [f64; 2] {
        let product = self.system.times(&mut self.engine, &self.scaling, &self.p);
        self.engine.sweep(
            product,
            [(&self.p).into()],
            [(&mut self.w).into()],
            #[inline(always)]
            |product, [p], [w]| {
                *w = product;
                [p * product, p * p]
            },
        )
    }

    /// Whether Â cannot tell y from a null vector. If b is outside the range of A, the iterates
    /// run off along one, although no single direction need be flat.
    pub fn correction_is_null(&mut self) -> Result<bool, Breakdown> {
        self.w.copy_from_slice(self.y.current());
        self.scratch_is_null()
    }

    /// Whether the constant vector is null, as it is for a Laplacian without a fixed value.
    pub fn constant_is_null(&mut self) -> Result<bool, Breakdown> {
        for (w, &factor) in self.w.iter_mut().zip(&*self.scaling.factors) {
            *w = if factor > 0.0 {
                self.scaling.centre / factor
            } else {
                0.0
            };
        }
        self.scratch_is_null()
    }

    fn scratch_is_null(&mut self) -> Result<bool, Breakdown> {
        let Self {
            engine,
            system,
            scaling,
            w,
            ..
        } = self;
        let rounding = NULL_CURVATURE * system.scaled_norm(scaling);
        let product = system.times(engine, scaling, w);
        let [curvature, squared_length] = engine.sweep(
            product,
            [(&*w).into()],
            [],
            #[inline(always)]
            |product, [v], []| [v * product, v * v],
        );
        match self.ensure_curved(curvature, squared_length) {
            Err(Breakdown::Flat) | Ok(()) => Ok(curvature <= rounding * squared_length),
            Err(breakdown) => Err(breakdown),
        }
    }

    /// Checks the curvature dᵀÂd along a direction whose squared length is dᵀd.
    pub fn ensure_curved(&self, curvature: f64, squared_length: f64) -> Result<(), Breakdown> {
        let rounding = NEGATIVE_CURVATURE * self.system.scaled_norm(&self.scaling) * squared_length;
        if !(curvature.is_finite() && squared_length.is_finite()) {
            Err(Breakdown::Overflow)
        } else if curvature < -rounding {
            Err(Breakdown::NegativeCurvature)
        } else if curvature <= 0.0 {
            Err(Breakdown::Flat)
        } else {
            Ok(())
        }
    }
}

/// What one step did, in scaled units.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The new gradient's weighted sum of squares.
    pub squared_residual: f64,
    pub objective_change: f64,
    pub alpha: f64,
    /// BB1 and BB2.
    pub secant_steps: Option<[f64; 2]>,
}

impl Step {
    /// A step of conjugate gradients from a point where gᵀM⁻¹g was `rho`.
    pub fn conjugate(alpha: f64, rho: f64, squared_residual: f64) -> Self {
        Self {
            squared_residual,
            objective_change: -0.5 * alpha * rho,
            alpha,
            secant_steps: None,
        }
    }
}

/// Why a loop cannot take its next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Breakdown {
    NegativeCurvature,
    /// The curvature is zero, up to rounding.
    Flat,
    Overflow,
    /// The updated vectors no longer fit together.
    Drift,
    IndefinitePreconditioner,
    /// A rule returned this, which is not a positive number.
    InvalidStep(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Best {
    Zero,
    Current,
    Earlier,
}

/// The correction y and the best one so far. Keeping the best costs no copy: the step that leaves
/// it writes to the other buffer.
pub(super) struct Correction {
    current: Vector,
    other: Vector,
    best: Best,
    best_residual: f64,
}

impl Correction {
    pub fn new(current: Vector, other: Vector) -> Self {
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
