//! Subtracts the contributions L_IK·L_JKᵀ of earlier panels K from some rows I of a panel J.

use std::{array, ops::Range};

use super::{
    narrow_updates::{is_narrow, subtract_merged},
    symbolic::{MAX_WIDTH, Symbolic, Update},
};
use crate::kernel::{
    Buffer, buffer,
    dense::{BAND, STRIP, Strip, TileTask, Tiles, subtract_product},
    zeroed_buffer,
};

/// If both panels contribute this many columns, `matrixmultiply` is faster in spite of its packing.
const LARGE: usize = 64;
/// The rows in one call of `matrixmultiply` whose result must be scattered afterwards.
pub(super) const LARGE_BAND: usize = 256;
/// An update with at most this many multiplications a row is done by plain loops, without packing.
const SMALL: usize = 4;

/// One thread's work arrays.
pub(super) struct UpdateScratch {
    strips: Buffer<Strip>,
    product: Buffer<f64>,
    merged: [Buffer<f64>; 2],
}

impl UpdateScratch {
    pub fn new(widest: usize) -> Self {
        Self {
            strips: zeroed_buffer(widest * widest.div_ceil(STRIP)),
            product: zeroed_buffer(if widest < LARGE {
                0
            } else {
                widest * LARGE_BAND
            }),
            merged: [buffer(0), buffer(0)],
        }
    }
}

/// The entries of the finished panels, starting at entry `first_value` of L.
#[derive(Clone, Copy)]
pub(super) struct FinishedPanels<'a> {
    pub values: &'a [f64],
    pub first_value: usize,
}

impl<'a> FinishedPanels<'a> {
    /// The source's entries in the rows that it updates.
    #[inline(always)]
    pub fn of_update(self, symbolic: &Symbolic, update: &Update) -> &'a [f64] {
        let (source, first_row) = (update.source as usize, update.first_row as usize);
        let (all, depth) = (
            symbolic.values(source..source + 1),
            symbolic.panels[source].width as usize,
        );
        &self.values[all.start - self.first_value..][(depth + first_row) * depth..all.len()]
    }
}

/// Consecutive rows of a panel.
pub(super) struct PanelRows<'a> {
    pub symbolic: &'a Symbolic,
    pub panel: usize,
    /// For each row of L that the panel has, its position in the panel.
    pub places: &'a [u32],
    pub rows: Range<usize>,
    pub values: &'a mut [f64],
}

pub(super) struct ApplyUpdates<'a, 't>(
    pub FinishedPanels<'a>,
    pub &'a mut PanelRows<'t>,
    pub &'a mut UpdateScratch,
);

impl TileTask for ApplyUpdates<'_, '_> {
    #[inline(always)]
    fn run(self, tiles: impl Tiles) {
        let Self(finished, target, scratch) = self;
        let (symbolic, panel) = (target.symbolic, target.symbolic.panels[target.panel]);
        let (width, end_column) = (panel.width as usize, panel.first_column + panel.width);
        let is_whole = target.rows.len() == target.height();
        let has_merged = subtract_merged(finished, target, &mut scratch.merged);
        let mut columns = [0; MAX_WIDTH];
        for update in symbolic.updates(target.panel) {
            if has_merged && is_narrow(target, update) {
                continue;
            }
            let depth = symbolic.panels[update.source as usize].width as usize;
            let (rows, values) = (
                symbolic.updated_rows(update),
                finished.of_update(symbolic, update),
            );
            let mut count = 0;
            for (column, &row) in columns
                .iter_mut()
                .zip(rows.iter().take_while(|&&row| row < end_column))
            {
                *column = (row - panel.first_column) as usize;
                count += 1;
            }
            let share = if is_whole {
                0..rows.len()
            } else {
                target.share_of(rows, target.rows.clone())
            };
            let product = BlockProduct {
                depth,
                columns: &columns[..count],
                right: &values[..count * depth],
                left: &values[share.start * depth..share.end * depth],
                first: share.start,
                rows: &rows[share],
            };
            if product.rows.is_empty() {
                continue;
            } else if depth >= LARGE && count >= LARGE {
                product.subtract_large(target, width, &mut scratch.product);
            } else if count == 1 || count * depth <= SMALL {
                product.subtract_small(target, width);
            } else {
                product.subtract_tiles(tiles, target, width, &mut scratch.strips);
            }
        }
    }
}

/// The product `left`·`right`ᵀ, and the rows and columns from which it is subtracted.
struct BlockProduct<'a> {
    depth: usize,
    left: &'a [f64],
    right: &'a [f64],
    /// The row of L for each row of `left`, and the position of the first within the whole update.
    rows: &'a [u32],
    first: usize,
    /// For each row of `right`, the column of the updated panel.
    columns: &'a [usize],
}

impl PanelRows<'_> {
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.symbolic.panels[self.panel].width as usize
    }

    /// The rows of the whole panel.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.width() + self.symbolic.rows(self.panel).len()
    }

    /// The part of an update's `rows` that lies at these `places` in the panel.
    #[inline(always)]
    pub fn share_of(&self, rows: &[u32], places: Range<usize>) -> Range<usize> {
        let before = |end| rows.partition_point(|&row| (self.places[row as usize] as usize) < end);
        before(places.start)..before(places.end)
    }

    #[inline(always)]
    fn row(&mut self, row: u32, width: usize) -> &mut [f64] {
        &mut self.values[(self.places[row as usize] as usize - self.rows.start) * width..][..width]
    }
}

impl BlockProduct<'_> {
    #[inline(always)]
    fn subtract_small(&self, target: &mut PanelRows<'_>, width: usize) {
        let mut left = self.left;
        for &row in self.rows {
            let (own, row) = (&left[..self.depth], target.row(row, width));
            let mut right = self.right;
            for &column in self.columns {
                row[column] -= own.iter().zip(right).fold(0.0, |sum, (a, b)| sum + a * b);
                right = &right[self.depth..];
            }
            left = &left[self.depth..];
        }
    }

    #[inline(always)]
    fn subtract_tiles(
        &self,
        tiles: impl Tiles,
        target: &mut PanelRows<'_>,
        width: usize,
        strips: &mut [Strip],
    ) {
        let (depth, count) = (self.depth, self.columns.len());
        for j in 0..count {
            let (strip, row) = (
                &mut strips[j / STRIP * depth..][..depth],
                &self.right[j * depth..][..depth],
            );
            strip
                .iter_mut()
                .zip(row)
                .for_each(|(entries, &entry)| entries[j % STRIP] = entry);
        }
        for (band, rows) in self.rows.chunks(BAND).enumerate() {
            let first = band * BAND;
            let left: [_; BAND] =
                array::from_fn(|r| &self.left[(first + r.min(rows.len() - 1)) * depth..]);
            let starts: [usize; BAND] = array::from_fn(|r| {
                (target.places[rows[r.min(rows.len() - 1)] as usize] as usize - target.rows.start)
                    * width
            });
            // Entries above the diagonal are never read, so they need not be computed.
            let needed = count.min((self.first + first + BAND).next_multiple_of(STRIP));
            for (strip, columns) in self.columns[..needed].chunks(STRIP).enumerate() {
                let tile = tiles.product(left, &strips[strip * depth..][..depth]);
                let rows = starts.iter().zip(&tile).take(rows.len());
                if columns.len() == STRIP && columns[STRIP - 1] - columns[0] == STRIP - 1 {
                    for (start, products) in rows {
                        let row: &mut Strip = target.values[start + columns[0]..]
                            .first_chunk_mut()
                            .expect("the row has these columns");
                        *row = array::from_fn(|lane| row[lane] - products[lane]);
                    }
                } else {
                    for (&start, products) in rows {
                        let row = &mut target.values[start..];
                        columns
                            .iter()
                            .zip(products)
                            .for_each(|(&column, product)| row[column] -= product);
                    }
                }
            }
        }
    }

    fn subtract_large(&self, target: &mut PanelRows<'_>, width: usize, scratch: &mut [f64]) {
        let (depth, count) = (self.depth, self.columns.len());
        let place = |row: u32| target.places[row as usize] as usize - target.rows.start;
        let (top, bottom) = (place(self.rows[0]), place(self.rows[self.rows.len() - 1]));
        let are_columns_together = self.columns[count - 1] - self.columns[0] == count - 1;
        if are_columns_together && bottom - top == self.rows.len() - 1 {
            let block = &mut target.values[top * width + self.columns[0]..];
            return subtract_product(self.left, self.right, depth, 1.0, block, width);
        }
        for (rows, left) in self
            .rows
            .chunks(LARGE_BAND)
            .zip(self.left.chunks(LARGE_BAND * depth))
        {
            subtract_product(left, self.right, depth, 0.0, scratch, count);
            for (&row, negated) in rows.iter().zip(scratch.chunks(count)) {
                let row = target.row(row, width);
                self.columns
                    .iter()
                    .zip(negated)
                    .for_each(|(&column, entry)| row[column] += entry);
            }
        }
    }
}
