//! The arithmetic of the triangular solves, for one right-hand side or for a row of eight.

use std::array;

use bytemuck::Pod;

use crate::kernel::{Row, dense::Tiles, scalar::dot};

/// One unknown's entry in each right-hand side.
pub(super) trait Entry: Pod + Send + Sync {
    /// Panels up to this width have unrolled loops, which keep their unknowns in registers.
    const NARROW: usize;

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, factor: f64) -> Self;

    /// Σⱼ `rows[r][j]`·`own[j]` for each row r, which must be at least as long as `own`.
    fn products<const R: usize>(tiles: impl Tiles, rows: [&[f64]; R], own: &[Self]) -> [Self; R];

    /// Subtracts Σᵣ `rows[r][j]`·`solved[r]` from each `own[j]`.
    fn subtract<const R: usize>(
        tiles: impl Tiles,
        rows: [&[f64]; R],
        solved: [Self; R],
        own: &mut [Self],
    );
}

impl Entry for f64 {
    const NARROW: usize = 8;

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn products<const R: usize>(_: impl Tiles, rows: [&[f64]; R], own: &[f64]) -> [f64; R] {
        let mut products = [0.0; R];
        for r in 0..R {
            products[r] = dot(&rows[r][..own.len()], own);
        }
        products
    }

    #[inline(always)]
    fn subtract<const R: usize>(
        _: impl Tiles,
        rows: [&[f64]; R],
        solved: [f64; R],
        own: &mut [f64],
    ) {
        let rows: [_; R] = array::from_fn(|r| &rows[r][..own.len()]);
        for j in 0..own.len() {
            own[j] -= (1..R).fold(rows[0][j] * solved[0], |sum, r| {
                sum + rows[r][j] * solved[r]
            });
        }
    }
}

impl Entry for Row {
    const NARROW: usize = 3;

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        array::from_fn(|column| self[column] + other[column])
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        array::from_fn(|column| self[column] - other[column])
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        array::from_fn(|column| self[column] * factor)
    }

    #[inline(always)]
    fn products<const R: usize>(tiles: impl Tiles, rows: [&[f64]; R], own: &[Row]) -> [Row; R] {
        tiles.product(rows, own)
    }

    #[inline(always)]
    fn subtract<const R: usize>(
        tiles: impl Tiles,
        rows: [&[f64]; R],
        solved: [Row; R],
        own: &mut [Row],
    ) {
        tiles.subtract_transposed(rows, solved, own);
    }
}
