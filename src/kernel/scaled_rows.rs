//! What is packed: a CSR matrix between two diagonal scalings.

use std::array;

use super::{Block, LANES, Rows, Vector};

/// Beside a unit diagonal, a smaller entry is what an assembly leaves of a zero.
const NEGLIGIBLE: f64 = 4.0 * f64::EPSILON;

type Row<'a> = (&'a [u32], &'a [f64]);

/// The matrix diag(`left`)·`rows`·diag(`right`).
#[derive(Clone, Copy)]
pub(crate) struct ScaledRows<'a> {
    pub rows: Rows<'a>,
    pub left: &'a Vector,
    pub right: &'a Vector,
    /// Whether ones take the place of the diagonal. They are not stored, nor need entries be that
    /// are lost in their rounding.
    pub unit_diagonal: bool,
}

impl<'a> ScaledRows<'a> {
    /// SAS, where S has these `factors`.
    pub fn symmetric(rows: Rows<'a>, factors: &'a Vector, unit_diagonal: bool) -> Self {
        Self {
            rows,
            left: factors,
            right: factors,
            unit_diagonal,
        }
    }

    /// The scaled entries of row `i`, each with its column and with whether it is to be stored.
    #[inline(always)]
    pub(super) fn entries(
        &self,
        i: usize,
        (columns, values): Row<'a>,
    ) -> impl Iterator<Item = (u32, f64, bool)> {
        let (left, right) = (self.left[i], &**self.right);
        let (skipped, least) = if self.unit_diagonal {
            (i, NEGLIGIBLE)
        } else {
            (usize::MAX, 0.0)
        };
        // The factors are multiplied first, so that SAS is as symmetric as A to the bit.
        columns.iter().zip(values).map(move |(&j, &value)| {
            let j = j as usize;
            let scaled = value * (left * right[j]);
            let is_dropped = (j == skipped) | (value == 0.0) | (scaled.abs() < least);
            (j as u32, scaled, !is_dropped)
        })
    }

    /// Deals `rows`, which lie at `places` after `first_row`, to the lanes of zeroed blocks and
    /// their indices. Returns the number of blocks in use.
    #[inline(always)]
    pub(super) fn deal<I>(
        &self,
        (first_row, places, rows): (usize, [u8; LANES], &[Row<'a>; LANES]),
        blocks: &mut [impl Block],
        indices: &mut [[I; LANES]],
        index_of: impl Fn(u32) -> I,
    ) -> usize {
        let (indices, mut width) = (&mut indices[..blocks.len()], 0);
        for lane in (0..LANES).filter(|&lane| !rows[lane].0.is_empty()) {
            // An entry that is not stored is overwritten by the next, which spares a branch.
            let mut k = 0;
            for (j, value, is_stored) in
                self.entries(first_row + usize::from(places[lane]), rows[lane])
            {
                blocks[k].set(lane, value);
                indices[k][lane] = index_of(j);
                k += usize::from(is_stored);
            }
            if let Some(padding) = blocks.get_mut(k) {
                padding.set(lane, 0.0);
            }
            width = width.max(k);
        }
        width
    }

    /// Scales the entries on the diagonal that starts at row `i` and column `j`.
    #[inline(always)]
    pub(super) fn scale_diagonal(&self, i: usize, j: usize, values: [f64; LANES]) -> [f64; LANES] {
        let left = &self.left.padded()[i..i + LANES];
        let right = &self.right.padded()[j..j + LANES];
        array::from_fn(|lane| {
            let scaled = values[lane] * (left[lane] * right[lane]);
            // The factors of two unrelated rows may overflow.
            if values[lane] == 0.0 { 0.0 } else { scaled }
        })
    }
}
