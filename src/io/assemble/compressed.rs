//! CSR arrays whose rows may still be unsorted or repeat a column.

use rayon::prelude::*;

use crate::CsrMatrix;
use crate::io::error::{ReadError, Result, invalid};
use crate::io::memory;

const ROWS_PER_TASK: usize = 1 << 12;

pub(super) struct UnsortedCsr {
    pub starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl UnsortedCsr {
    /// Sorts the rows and sums repeated entries. `number` maps a row or column index to the one
    /// that messages show.
    pub fn into_matrix(
        self,
        shape: (usize, usize),
        number: &dyn Fn(usize) -> usize,
    ) -> Result<CsrMatrix> {
        // sprs checks the order in any case, so its result shows whether sorting is needed.
        let mut unsorted = match CsrMatrix::try_new(shape, self.starts, self.indices, self.values) {
            Ok(matrix) => return Ok(matrix),
            Err((starts, indices, values, _)) => Self {
                starts,
                indices,
                values,
            },
        };
        unsorted.sort_rows()?;
        unsorted.sum_repeats(number)?;
        CsrMatrix::try_new(shape, unsorted.starts, unsorted.indices, unsorted.values)
            .map_err(|(.., error)| invalid!("the matrix cannot be stored: {error}; check its size"))
    }

    fn sort_rows(&mut self) -> Result<()> {
        let offsets: Vec<usize> = self.starts.iter().step_by(ROWS_PER_TASK).copied().collect();
        let parts = split_rows(&offsets, &mut self.indices, &mut self.values);
        parts
            .into_par_iter()
            .enumerate()
            .try_for_each(|(part, (indices, values))| {
                let mut scratch = Vec::new();
                let rows = self.starts[part * ROWS_PER_TASK..].windows(2);
                rows.take(ROWS_PER_TASK).try_for_each(|ends| {
                    let row = ends[0] - offsets[part]..ends[1] - offsets[part];
                    sort_row(&mut indices[row.clone()], &mut values[row], &mut scratch)
                })
            })
    }

    fn sum_repeats(&mut self, number: &dyn Fn(usize) -> usize) -> Result<()> {
        let (mut start, mut kept) = (0, 0);
        for (row, end) in self.starts[1..].iter_mut().enumerate() {
            let first_kept = kept;
            for position in start..*end {
                let (column, value) = (self.indices[position], self.values[position]);
                if kept == first_kept || self.indices[kept - 1] != column {
                    (self.indices[kept], self.values[kept]) = (column, value);
                    kept += 1;
                    continue;
                }
                self.values[kept - 1] += value;
                if !self.values[kept - 1].is_finite() {
                    return Err(overflowing_sum(number(row), number(column as usize)));
                }
            }
            start = std::mem::replace(end, kept);
        }
        self.indices.truncate(kept);
        self.indices.shrink_to_fit();
        self.values.truncate(kept);
        self.values.shrink_to_fit();
        Ok(())
    }
}

/// A stable sort. The standard one would abort if it could not allocate for a very long row.
fn sort_row(
    indices: &mut [u32],
    values: &mut [f64],
    scratch: &mut Vec<(u32, usize, f64)>,
) -> Result<()> {
    if indices.is_sorted() {
        return Ok(());
    }
    scratch.clear();
    memory::grow(scratch, indices.len())?;
    scratch.extend((0..indices.len()).map(|at| (indices[at], at, values[at])));
    scratch.sort_unstable_by_key(|&(index, at, _)| (index, at));
    for (at, &(index, _, value)) in scratch.iter().enumerate() {
        (indices[at], values[at]) = (index, value);
    }
    Ok(())
}

/// Cuts both arrays into the parts that begin at `offsets`.
pub(super) fn split_rows<'a>(
    offsets: &[usize],
    mut indices: &'a mut [u32],
    mut values: &'a mut [f64],
) -> Vec<(&'a mut [u32], &'a mut [f64])> {
    let mut parts = Vec::with_capacity(offsets.len());
    for &offset in offsets.iter().rev() {
        let (index_part, value_part);
        (indices, index_part) = indices.split_at_mut(offset);
        (values, value_part) = values.split_at_mut(offset);
        parts.push((index_part, value_part));
    }
    parts.reverse();
    parts
}

/// Whether transposing these square arrays would give the same bits. False if memory is too short.
pub fn equals_transpose(starts: &[usize], indices: &[u32], values: &[f64]) -> bool {
    let mut cursors = Vec::new();
    if memory::append(&mut cursors, starts).is_err() {
        return false;
    }
    // Transposing would write each entry to the next free place of the row that its column names.
    starts.windows(2).zip(0_u32..).all(|(ends, row)| {
        let entries = indices[ends[0]..ends[1]]
            .iter()
            .zip(&values[ends[0]..ends[1]]);
        entries.into_iter().all(|(&column, value)| {
            let place = cursors[column as usize];
            cursors[column as usize] += 1;
            place < starts[column as usize + 1]
                && indices[place] == row
                && values[place].to_bits() == value.to_bits()
        })
    })
}

pub fn overflowing_sum(row: usize, column: usize) -> ReadError {
    invalid!(
        "the repeated entries at ({}, {}) overflow when summed; scale the problem",
        row + 1,
        column + 1
    )
}
