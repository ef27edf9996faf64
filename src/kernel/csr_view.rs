//! A borrowed CSR matrix.

use std::{ops::Range, sync::Arc};

use bytemuck::Pod;

use super::{
    Buffer, Comm, Extended, Halo, PIECE, checkpoint, checkpoint_at, scalar::noise, simd::prefetch,
    zeroed_buffer,
};

/// A matrix in CSR form, with each row's columns ascending.
#[derive(Clone, Copy)]
pub(crate) struct CsrView<'a> {
    pub starts: &'a [usize],
    pub columns: &'a [u32],
    pub values: &'a [f64],
    pub column_count: usize,
    /// Across ranks, a square matrix has this rank's rows. Their own columns come first, and then
    /// the ghosts.
    pub halo: Option<&'a Arc<Halo>>,
}

impl<'a> CsrView<'a> {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn comm(&self) -> &'a Comm {
        self.halo.map_or(Comm::alone(), |halo| halo.comm())
    }

    /// The rows on all ranks.
    pub fn total(&self) -> usize {
        self.halo
            .map_or(self.count(), |halo| halo.partition.total())
    }

    /// The number that a row or a column has among those of all ranks.
    #[inline]
    pub fn global(&self, local: usize) -> usize {
        self.halo.map_or(local, |halo| halo.global(local) as usize)
    }

    /// The global number of its first row.
    pub fn first(&self) -> usize {
        self.halo
            .map_or(0, |halo| halo.partition.own().start as usize)
    }

    /// An entry for each column, given one for each row.
    pub fn extend<'v, T: Pod>(&self, own: &'v [T]) -> Extended<'v, T> {
        self.halo.map_or(Extended::Same(own), |halo| {
            Extended::Copy(halo.extend(own, 1))
        })
    }

    #[inline]
    pub fn row(&self, i: usize) -> (&'a [u32], &'a [f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    #[inline]
    pub fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &v)| (j as usize, v))
    }

    /// The numbers of `count` fixed rows. They are scattered, since a stride could follow one edge
    /// of a grid, and short, since a dense row is not typical and would be slow.
    pub fn sample(&self, count: usize) -> impl Iterator<Item = usize> {
        let rows = (0..count).map(|k| (noise(k).abs() * self.count() as f64) as usize);
        rows.filter(|&i| i < self.count() && !self.is_dense(i))
    }

    #[inline]
    pub fn is_dense(&self, i: usize) -> bool {
        self.row(i).0.len() >= 2000
    }

    /// Starts fetching row `i`, for a loop that jumps between rows.
    #[inline]
    pub fn prefetch(&self, i: usize) {
        let (start, end) = (self.starts[i], self.starts[i + 1]);
        prefetch(self.columns.as_ptr().wrapping_add(end));
        prefetch(self.values.as_ptr().wrapping_add(start));
        prefetch(self.values.as_ptr().wrapping_add(end));
    }

    /// Starts fetching all columns of row `i`, for a loop that jumps far between long rows.
    #[inline]
    pub fn prefetch_columns(&self, i: usize) {
        prefetch_slice(self.row(i).0);
    }

    /// The same, with the values.
    #[inline]
    pub fn prefetch_all(&self, i: usize) {
        prefetch_slice(self.row(i).0);
        prefetch_slice(self.row(i).1);
    }

    /// Starts fetching as many entries as `rows` have, from a little further on. A loop over the
    /// rows in order gains from it, since the processor stops looking ahead at each page.
    #[inline(always)]
    pub fn stream(&self, rows: Range<usize>) {
        const AHEAD: usize = 512;
        let (mut next, end) = (
            self.starts[rows.start] + AHEAD,
            self.starts[rows.end] + AHEAD,
        );
        while next < end {
            prefetch(self.columns.as_ptr().wrapping_add(next));
            prefetch(self.values.as_ptr().wrapping_add(next));
            prefetch(self.values.as_ptr().wrapping_add(next + 8));
            next += 16;
        }
    }

    /// The same for a loop that takes one row at a time.
    #[inline(always)]
    pub fn stream_at(&self, i: usize) {
        const ROWS: usize = 4;
        if i.is_multiple_of(ROWS) {
            self.stream(i..self.count().min(i + ROWS));
        }
    }

    /// The entry in row `i` and column `j`, or zero.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (columns, values) = self.row(i);
        columns
            .binary_search(&(j as u32))
            .map_or(0.0, |k| values[k])
    }

    /// Calls `place(to, row, from)` to move each entry, in `row` at position `from`, to its
    /// position in the transpose. Returns the row starts of the transpose.
    pub fn transpose_with(&self, mut place: impl FnMut(usize, usize, usize)) -> Buffer<usize> {
        // Each start is counted two places on, and has moved to its own once its row is filled.
        let mut starts: Buffer<usize> = zeroed_buffer(self.column_count + 2);
        for piece in self.columns.chunks(PIECE) {
            checkpoint();
            for &column in piece {
                starts[column as usize + 2] += 1;
            }
        }
        for j in 2..starts.len() {
            starts[j] += starts[j - 1];
        }
        for i in 0..self.count() {
            checkpoint_at(i);
            for position in self.starts[i]..self.starts[i + 1] {
                let next = &mut starts[self.columns[position] as usize + 1];
                place(*next, i, position);
                *next += 1;
            }
        }
        starts.pop();
        starts
    }
}

#[inline(always)]
fn prefetch_slice<T>(slice: &[T]) {
    const LINE: usize = 64;
    for offset in (0..size_of_val(slice).min(16 * LINE) + LINE).step_by(LINE) {
        prefetch(slice.as_ptr().wrapping_byte_add(offset));
    }
}
