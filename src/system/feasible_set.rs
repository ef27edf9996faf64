//! Where x may lie.

use std::ops::Range;

use super::scaling::Scaling;
use crate::kernel::{Engine, scalar::norm};

/// The set over which ½xᵀAx − bᵀx is minimised. The provided methods are those of the whole space.
///
/// Methods that take `rows` work on one tile, and all their slices hold just its entries.
pub(crate) trait FeasibleSet: Sync {
    /// Whether it is the whole space, so that the minimum is the solution of Ax = b.
    const IS_UNCONSTRAINED: bool;

    /// Moves `x` to the nearest point of the region.
    fn project(&self, _engine: &mut Engine, _x: &mut [f64]) {}

    /// Gives the unknowns of zero rows their values, since the loops never touch them.
    fn settle_zero_rows(&self, _scaling: &Scaling, _b: &[f64], _x: &mut [f64]) {}

    /// Undoes the rounding by which `corrected`, just made from `x` and its correction `dx`, may have
    /// missed the region's edge. y counts in a unit times the factors of the `scale`.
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

    /// The norm of the part of the gradient that x is free to follow.
    #[inline(always)]
    fn residual(&self, _rows: Range<usize>, _x: &[f64], gradient: &[f64]) -> f64 {
        norm(gradient)
    }

    /// Zeroes the `sizes` of rows that stay out of the residual even if their gradient is wrong by
    /// `error` times their size.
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
