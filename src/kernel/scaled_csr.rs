//! The input of the conversion to SELL: a CSR matrix between two diagonal scalings.

use std::array;

use super::{CsrView, LANES, Vector};

/// In a matrix with a unit diagonal, a smaller entry is taken for the rounding error that
/// finite-element assembly leaves in place of a zero.
const NEGLIGIBLE: f64 = 4.0 * f64::EPSILON;

/// The matrix diag(`left`)·`rows`·diag(`right`).
#[derive(Clone, Copy)]
pub(crate) struct ScaledCsr<'a> {
    pub rows: CsrView<'a>,
    pub left: &'a Vector,
    pub right: &'a Vector,
    /// Whether the diagonal is replaced by ones. The ones are not stored, and [`NEGLIGIBLE`]
    /// entries may be dropped.
    pub unit_diagonal: bool,
}

impl<'a> ScaledCsr<'a> {
    /// SAS, where S has these `factors`.
    pub fn symmetric(rows: CsrView<'a>, factors: &'a Vector, unit_diagonal: bool) -> Self {
        Self {
            rows,
            left: factors,
            right: factors,
            unit_diagonal,
        }
    }

    /// The magnitude below which an entry may be dropped.
    #[inline(always)]
    pub(super) fn least(&self) -> f64 {
        if self.unit_diagonal { NEGLIGIBLE } else { 0.0 }
    }

    /// The column of row `i`'s implied unit diagonal, or `u32::MAX` if the diagonal is stored.
    #[inline(always)]
    pub(super) fn implied(&self, i: usize) -> u32 {
        if self.unit_diagonal {
            i as u32
        } else {
            u32::MAX
        }
    }

    /// The scaled entries of row `i` that are to be stored, each with its column.
    pub(super) fn entries(&self, i: usize) -> impl Iterator<Item = (u32, f64)> {
        let stored = move |&(j, value): &(usize, f64)| j as u32 != self.implied(i) && value != 0.0;
        // The factors are multiplied first, so that SAS is as symmetric as A to the bit.
        let scale =
            move |(j, value): (usize, f64)| (j as u32, value * (self.left[i] * self.right[j]));
        let scaled = self.rows.entries(i).filter(stored).map(scale);
        scaled.filter(|entry| entry.1.is_nan() || entry.1.abs() >= self.least())
    }

    /// Scales the entries on the diagonal that starts at row `i` and column `j`.
    #[inline(always)]
    pub(super) fn scale_diagonal(&self, i: usize, j: usize, values: [f64; LANES]) -> [f64; LANES] {
        let left = &self.left.padded()[i..i + LANES];
        let right = &self.right.padded()[j..j + LANES];
        array::from_fn(|lane| {
            let scaled = values[lane] * (left[lane] * right[lane]);
            // A padding zero must stay zero, even if the product of two unrelated factors
            // overflows.
            if values[lane] == 0.0 { 0.0 } else { scaled }
        })
    }
}
