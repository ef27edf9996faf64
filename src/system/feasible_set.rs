//! The feasible set: the whole space, or a box.

use std::ops::Range;

use super::scaling::Scaling;
use crate::kernel::{Engine, scalar::norm};

/// The set over which ½xᵀAx − bᵀx is minimised. The default methods are those of the whole space.
///
/// A method that takes `rows` works on one tile of the vectors, and its slices hold only that tile.
pub(crate) trait FeasibleSet: Sync {
    /// Whether it is the whole space, so that the minimum is the solution of Ax = b.
    const IS_UNCONSTRAINED: bool;

    /// Projects `x` on the feasible set.
    fn project(&self, _engine: &mut Engine, _x: &mut [f64]) {}

    /// Sets the unknowns of zero rows, which the steps never change.
    fn settle_zero_rows(&self, _scaling: &Scaling, _b: &[f64], _x: &mut [f64]) {}

    /// Puts an entry of `corrected` exactly on its bound if rounding made it miss that bound.
    /// `corrected` was computed as x + unit·factors·dx, where `scale` holds the factors and the
    /// unit.
    #[inline(always)]
    fn snap(
        &self,
        _rows: Range<usize>,
        _scale: (&[f64], f64),
        _x: &[f64],
        _y: &[f64],
        _corrected: &mut [f64],
    ) {
    }

    /// The norm of the projected gradient.
    #[inline(always)]
    fn residual(&self, _rows: Range<usize>, _x: &[f64], gradient: &[f64]) -> f64 {
        norm(gradient)
    }

    /// Zeroes the `sizes` of the rows whose bound stays binding even if their gradient is wrong by
    /// `error` times their size. Rounding in those rows cannot affect the projected gradient.
    #[inline(always)]
    fn ignore_binding(
        &self,
        _rows: Range<usize>,
        _x: &[f64],
        _gradient: &[f64],
        _error: f64,
        _sizes: &mut [f64],
    ) {
    }
}

/// The whole space.
pub(crate) struct WholeSpace;

impl FeasibleSet for WholeSpace {
    const IS_UNCONSTRAINED: bool = true;
}
