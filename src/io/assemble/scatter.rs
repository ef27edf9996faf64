//! A parallel counting sort of entries by row.
//!
//! Each thread owns a range of rows, and picks its entries from the chunks that may hold any. In an
//! ordered file those are few; in a shuffled one every thread reads all, but writes only its share.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::compressed::{UnsortedCsr, split_rows};
use super::triplets::{CHUNK, Triplets};
use crate::io::error::Result;
use crate::io::memory;
use crate::kernel::with_default_fenv;

/// Groups the entries by row. With a `mirror` factor, those off the diagonal go in twice.
pub(super) fn scatter(rows: usize, entries: &Triplets, mirror: Option<f64>) -> Result<UnsortedCsr> {
    let source = ChunkedEntries::new(entries, mirror);
    let threads = rayon::current_num_threads()
        .min(source.row_range.len())
        .max(1);
    let share = rows.div_ceil(threads).max(1);

    // A row's slot holds first the row's length, then its start, and finally the start of the next
    // row.
    let mut starts: Vec<usize> = memory::zeros(rows + 1)?;
    let slots = &mut starts[1..];
    slots
        .par_chunks_mut(share)
        .enumerate()
        .for_each(|(part, lengths)| {
            source.visit(part * share, lengths, |length, _, _| *length += 1);
        });
    let mut total = 0;
    for slot in slots.iter_mut() {
        total += std::mem::replace(slot, total);
    }

    memory::check(total as u64, size_of::<u32>() + size_of::<f64>())?;
    let mut indices = memory::zeros(total)?;
    let mut values = memory::zeros(total)?;
    let offsets: Vec<usize> = slots.iter().step_by(share).copied().collect();
    let parts = split_rows(&offsets, &mut indices, &mut values);
    let parts = slots.par_chunks_mut(share).zip(parts).enumerate();
    parts.for_each(|(part, (cursors, (indices, values)))| {
        let offset = offsets[part];
        source.visit(part * share, cursors, |cursor, column, value| {
            let position = *cursor - offset;
            *cursor += 1;
            indices[position] = column;
            values[position] = value;
        });
    });
    Ok(UnsortedCsr {
        starts,
        indices,
        values,
    })
}

struct ChunkedEntries<'a> {
    entries: &'a Triplets,
    mirror: Option<f64>,
    /// The range of rows to which each chunk of entries contributes.
    row_range: Vec<RangeInclusive<usize>>,
}

impl<'a> ChunkedEntries<'a> {
    fn new(entries: &'a Triplets, mirror: Option<f64>) -> Self {
        let widen = |(low, high): (u32, u32), &index: &u32| (low.min(index), high.max(index));
        let row_range = |(rows, columns): (&[u32], &[u32])| {
            let mirrored = if mirror.is_some() { columns } else { &[] };
            let (low, high) = rows.iter().chain(mirrored).fold((u32::MAX, 0), widen);
            low as usize..=high as usize
        };
        let chunks = entries
            .rows
            .par_chunks(CHUNK)
            .zip(entries.columns.par_chunks(CHUNK));
        Self {
            entries,
            mirror,
            row_range: chunks.map(row_range).collect(),
        }
    }

    /// The chunks of entries that may contribute to `rows`.
    fn chunks(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let row_ranges = self.row_range.iter().enumerate();
        row_ranges
            .filter(move |(_, row_range)| {
                *row_range.start() < rows.end && *row_range.end() >= rows.start
            })
            .map(|(chunk, _)| chunk * CHUNK..self.entries.len().min((chunk + 1) * CHUNK))
    }

    /// Calls `put` with the row's slot, the column and the value of each entry whose row has a slot.
    fn visit(&self, first: usize, slots: &mut [usize], mut put: impl FnMut(&mut usize, u32, f64)) {
        let mirror = self.mirror;
        with_default_fenv(|| {
            for chunk in self.chunks(first..first + slots.len()) {
                for (row, column, value) in self.entries.iter(chunk) {
                    if let Some(slot) = slots.get_mut((row as usize).wrapping_sub(first)) {
                        put(slot, column, value);
                    }
                    if let Some(sign) = mirror
                        && row != column
                        && let Some(slot) = slots.get_mut((column as usize).wrapping_sub(first))
                    {
                        put(slot, row, sign * value);
                    }
                }
            }
        });
    }
}
