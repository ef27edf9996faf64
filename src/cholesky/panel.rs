//! The dense factorisation of a panel that has received all its updates.
//!
//! The diagonal of L is stored as reciprocals. A pivot at the level of rounding eliminates nothing
//! and is replaced by 1. That keeps the factor definite, and exact on the range of a semidefinite
//! matrix.

use std::array;

use crate::kernel::{
    Buffer,
    dense::{BAND, STRIP, Strip, TileTask, Tiles},
    zeroed_buffer,
};

/// The absolute rounding error of a pivot is at least this, since Â has a unit diagonal.
pub(super) const LEAST_PIVOT: f64 = 4.0 * f64::EPSILON;

/// The transpose of a panel's diagonal block L_JJ, packed in strips that each end at the diagonal.
pub(super) struct PackedTriangle {
    width: usize,
    strips: Buffer<Strip>,
    /// The reciprocals of the diagonal of L, with zero for a pivot that eliminates nothing.
    reciprocals: Buffer<f64>,
}

/// The offset of the strip that starts at this column.
#[inline(always)]
fn strip_start(column: usize) -> usize {
    column * (column / STRIP + 1) / 2
}

impl PackedTriangle {
    pub fn new(widest: usize) -> Self {
        let widest = widest.next_multiple_of(STRIP);
        Self {
            width: 0,
            strips: zeroed_buffer(strip_start(widest)),
            reciprocals: zeroed_buffer(widest),
        }
    }

    /// One block step of the substitution on a `band` of rows: updates the strip of columns from
    /// `first` with the earlier columns, and solves with the strip's diagonal block.
    #[inline(always)]
    fn eliminate(&self, tiles: impl Tiles, band: &mut [f64], first: usize) {
        let (width, strip) = (
            self.width,
            &self.strips[strip_start(first)..][..first + STRIP],
        );
        let (count, last) = ((width - first).min(STRIP), band.len() - width);
        let starts: [usize; BAND] = array::from_fn(|r| (r * width).min(last));
        let products = tiles.product(starts.map(|start| &band[start..]), &strip[..first]);
        // The block is transposed so that each vector lane holds one row during the substitution.
        let mut columns = [[0.0; BAND]; STRIP];
        let (block, reciprocals) = (&strip[first..], &self.reciprocals[first..][..STRIP]);
        for j in 0..STRIP {
            if j < count {
                let mut column: [f64; BAND] =
                    array::from_fn(|r| band[starts[r] + first + j] - products[r][j]);
                for k in 0..j {
                    column = array::from_fn(|r| column[r] - columns[k][r] * block[k][j]);
                }
                columns[j] = array::from_fn(|r| column[r] * reciprocals[j]);
                for r in 0..BAND {
                    band[starts[r] + first + j] = columns[j][r];
                }
            }
        }
    }
}

/// Factorises a panel's diagonal block in place, and records its `pivots`.
pub(super) struct FactoriseDiagonal<'a> {
    pub values: &'a mut [f64],
    pub pivots: &'a mut [f64],
    pub triangle: &'a mut PackedTriangle,
}

impl TileTask for FactoriseDiagonal<'_> {
    #[inline(always)]
    fn run(self, tiles: impl Tiles) {
        let Self {
            values,
            pivots,
            triangle,
        } = self;
        let width = pivots.len();
        triangle.width = width;
        for first in (0..width).step_by(STRIP) {
            let end = width.min(first + STRIP);
            let (own, below) = values[first * width..].split_at_mut((end - first) * width);
            let strip = &mut triangle.strips[strip_start(first)..][..first + STRIP];
            if first > 0 {
                for (lane, row) in own.chunks(width).enumerate() {
                    strip
                        .iter_mut()
                        .zip(&row[..first])
                        .for_each(|(entries, &entry)| entries[lane] = entry);
                }
                for band in own.chunks_mut(BAND * width) {
                    let rows: [_; BAND] =
                        array::from_fn(|r| &band[(r * width).min(band.len() - width)..]);
                    let products = tiles.product(rows, &strip[..first]);
                    for (row, products) in band.chunks_mut(width).zip(products) {
                        row[first..end]
                            .iter_mut()
                            .zip(products)
                            .for_each(|(entry, product)| *entry -= product);
                    }
                }
            }
            let (block, reciprocals) = (&mut strip[first..], &mut triangle.reciprocals[first..end]);
            for i in 0..end - first {
                let row = &mut own[i * width + first..][..=i];
                let mut pivot = row[i];
                for j in 0..i {
                    let entry = (0..j).fold(row[j], |entry, k| entry - row[k] * block[k][j])
                        * reciprocals[j];
                    (row[j], block[j][i]) = (entry, entry);
                    pivot -= entry * entry;
                }
                pivots[first + i] = pivot;
                reciprocals[i] = if pivot > LEAST_PIVOT {
                    1.0 / pivot.sqrt()
                } else {
                    0.0
                };
                row[i] = if pivot > LEAST_PIVOT {
                    reciprocals[i]
                } else {
                    1.0
                };
            }
            for band in below.chunks_mut(BAND * width) {
                triangle.eliminate(tiles, band, first);
            }
        }
    }
}

/// Computes L_IJ = C_IJ·L_JJ⁻ᵀ for rows I below a panel's diagonal block.
pub(super) struct SolveBelow<'a>(pub &'a mut [f64], pub &'a PackedTriangle);

impl TileTask for SolveBelow<'_> {
    #[inline(always)]
    fn run(self, tiles: impl Tiles) {
        let Self(values, triangle) = self;
        if triangle.width == 1 {
            return values
                .iter_mut()
                .for_each(|entry| *entry *= triangle.reciprocals[0]);
        }
        for band in values.chunks_mut(BAND * triangle.width) {
            for first in (0..triangle.width).step_by(STRIP) {
                triangle.eliminate(tiles, band, first);
            }
        }
    }
}
