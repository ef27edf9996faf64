//! Finds the slices whose entries lie along a few diagonals. Those are stored as in the DIA format,
//! and read x with plain vector loads in place of gathers.

use std::{array, ops::Range};

use super::{Buffer, LANES, ScaledCsr, buffer, scalar::is_zero};

/// A slice with more diagonals than this is gathered, unless its rows are one stencil.
const MAX_DIAGONALS: usize = 255;
/// Diagonals that are less full than this are slower than gathering, because their zero padding
/// takes memory bandwidth.
const LEAST_FILL_PERCENT: usize = 70;
/// The size of the hash table of offsets, which is thus at most a quarter full.
const SLOTS: usize = 1024;
const VACANT: i32 = i32::MIN;

/// The slices of one tile that lie along diagonals, back to back and not yet scaled.
pub(super) struct Diagonals {
    /// For each block, its first column minus its slice's first row.
    pub offsets: Buffer<i32>,
    pub blocks: Buffer<[f64; LANES]>,
    /// A hash table from an offset to its place in `merged`. It is empty between slices.
    slots: Box<[(i32, u8); SLOTS]>,
    used_slots: Vec<usize>,

    merged: Box<[[f64; LANES]; MAX_DIAGONALS + 1]>,
}

impl Diagonals {
    pub fn new() -> Self {
        Self {
            offsets: buffer(0),
            blocks: buffer(0),
            slots: Box::new([(VACANT, 0); SLOTS]),
            used_slots: Vec::new(),

            merged: Box::new([[0.0; LANES]; MAX_DIAGONALS + 1]),
        }
    }

    pub fn clear(&mut self) {
        self.offsets.clear();
        self.blocks.clear();
    }

    /// Appends a slice's `rows`, the longest of which has `width` entries, as diagonals, and
    /// returns the range of its blocks. Returns `None` if gathering is cheaper, or if a load would
    /// pass the end of the padded vector.
    #[inline(always)]
    pub fn add(
        &mut self,
        source: &ScaledCsr<'_>,
        rows: Range<usize>,
        width: usize,
    ) -> Option<Range<usize>> {
        let first = self.offsets.len();
        let fits = rows.start <= source.rows.column_count
            && (self.add_stencil(source, rows.clone(), width) || self.add_merged(source, rows));
        fits.then_some(first..self.offsets.len())
    }

    /// Handles the common case of a stencil, in which each row has the columns of the row before,
    /// plus one.
    #[inline(always)]
    fn add_stencil(&mut self, source: &ScaledCsr<'_>, rows: Range<usize>, width: usize) -> bool {
        let entries = source.rows.starts[rows.start]..source.rows.starts[rows.end];
        if entries.len() != LANES * width {
            return false;
        }
        let columns = &source.rows.columns[entries.clone()];
        let pairs = columns.iter().zip(&columns[width..]);
        if pairs.fold(0, |bits, (&j, &below)| bits | (j.wrapping_add(1) ^ below)) != 0 {
            return false;
        }
        let values = &source.rows.values[entries];

        for (k, &j) in columns[..width].iter().enumerate() {
            let offset = j.wrapping_sub(rows.start as u32) as i32;
            self.push(
                source,
                offset,
                array::from_fn(|lane| values[lane * width + k]),
            );
        }
        true
    }

    /// Sorts the entries into diagonals, with zeros where a row has none.
    #[inline(always)]
    fn add_merged(&mut self, source: &ScaledCsr<'_>, rows: Range<usize>) -> bool {
        let entries = source.rows.starts[rows.end] - source.rows.starts[rows.start];
        let most = (entries * 100 / LEAST_FILL_PERCENT / LANES).min(MAX_DIAGONALS);
        let fits = self.merge(source, rows, most);
        for k in 0..self.used_slots.len() {
            let offset = std::mem::replace(&mut self.slots[self.used_slots[k]].0, VACANT);
            if fits {
                self.push(source, offset, self.merged[k]);
            }
        }
        self.used_slots.clear();
        fits
    }

    #[inline(never)]
    fn merge(&mut self, source: &ScaledCsr<'_>, rows: Range<usize>, most: usize) -> bool {
        let last_load = source.right.padded().len() as i64 - LANES as i64;
        let (slots, merged) = (&mut *self.slots, &mut *self.merged);
        for (lane, i) in (0..LANES).zip(rows.clone()) {
            for (j, value) in source.rows.entries(i) {
                let offset = j.wrapping_sub(i) as i32;
                let mut slot = ((offset as u32).wrapping_mul(0x9e37_79b9) >> 22) as usize % SLOTS;
                while slots[slot].0 != offset {
                    if slots[slot].0 != VACANT {
                        slot = (slot + 1) % SLOTS;
                        continue;
                    }
                    let (place, load) = (self.used_slots.len(), j as i64 - lane as i64);
                    if place == most || !(0..=last_load).contains(&load) {
                        return false;
                    }
                    (slots[slot], merged[place]) = ((offset, place as u8), [0.0; LANES]);
                    self.used_slots.push(slot);
                }
                merged[usize::from(slots[slot].1)][lane] = value;
            }
        }
        true
    }

    #[inline(always)]
    fn push(&mut self, source: &ScaledCsr<'_>, offset: i32, block: [f64; LANES]) {
        let is_implied = source.unit_diagonal && offset == 0;
        if !is_implied && !is_zero(&block) {
            self.offsets.push(offset);
            self.blocks.push(block);
        }
    }
}
