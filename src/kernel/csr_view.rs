//! A borrowed CSR matrix.

use std::{ops::Range, sync::Arc};

use bytemuck::Pod;

use super::{
    Buffer, Comm, Extended, Halo, PIECE, checkpoint, checkpoint_at, scalar::noise, simd::prefetch,
    zeroed_buffer,
};

/// A row with at least this many entries counts as dense.
const DENSE_ROW: usize = 2000;
/// How many entries ahead a loop over consecutive rows prefetches: one 4 KiB page of values.
const PREFETCH_DISTANCE: usize = 512;

/// A matrix in CSR form, with each row's columns ascending.
#[derive(Clone, Copy)]
pub(crate) struct CsrView<'a> {
    pub starts: &'a [usize],
    pub columns: &'a [u32],
    pub values: &'a [f64],
    pub column_count: usize,
    /// For a distributed matrix, of which these are the local rows, the ghost columns. They are
    /// numbered after the local columns.
    pub halo: Option<&'a Arc<Halo>>,
}

impl<'a> CsrView<'a> {
    /// The number of local rows.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn comm(&self) -> &'a Comm {
        self.halo.map_or(Comm::alone(), |halo| halo.comm())
    }

    /// The global number of rows.
    pub fn total(&self) -> usize {
        self.halo
            .map_or(self.count(), |halo| halo.partition.total())
    }

    /// The global index of a `local` row or column.
    #[inline]
    pub fn global(&self, local: usize) -> usize {
        self.halo.map_or(local, |halo| halo.global(local) as usize)
    }

    /// The global index of the first local row.
    pub fn first(&self) -> usize {
        self.halo
            .map_or(0, |halo| halo.partition.own().start as usize)
    }

    /// Appends the ghosts to a vector with an entry for each row, so that it has one for each
    /// column.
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

    /// The indices of up to `count` sample rows, which are the same in every run. They are
    /// pseudo-random, because a constant stride could follow one edge of a grid. Dense rows are
    /// left out, because they are atypical and slow.
    pub fn sample(&self, count: usize) -> impl Iterator<Item = usize> {
        let rows = (0..count).map(|k| (noise(k).abs() * self.count() as f64) as usize);
        rows.filter(|&i| i < self.count() && !self.is_dense(i))
    }

    #[inline]
    pub fn is_dense(&self, i: usize) -> bool {
        self.row(i).0.len() >= DENSE_ROW
    }

    /// Prefetches the ends of row `i`, for a loop that jumps between short rows.
    #[inline]
    pub fn prefetch(&self, i: usize) {
        let (start, end) = (self.starts[i], self.starts[i + 1]);
        prefetch(self.columns.as_ptr().wrapping_add(end));
        prefetch(self.values.as_ptr().wrapping_add(start));
        prefetch(self.values.as_ptr().wrapping_add(end));
    }

    /// Prefetches the columns of row `i`, for a loop that jumps far between long rows.
    #[inline]
    pub fn prefetch_columns(&self, i: usize) {
        prefetch_slice(self.row(i).0);
    }

    /// Prefetches the columns and the values of row `i`.
    #[inline]
    pub fn prefetch_all(&self, i: usize) {
        prefetch_slice(self.row(i).0);
        prefetch_slice(self.row(i).1);
    }

    /// Prefetches as many entries as `rows` have, [`PREFETCH_DISTANCE`] entries further on. Even a
    /// loop over consecutive rows gains from this, because the hardware prefetcher stops at each
    /// page.
    #[inline(always)]
    pub fn stream(&self, rows: Range<usize>) {
        let (mut next, end) = (
            self.starts[rows.start] + PREFETCH_DISTANCE,
            self.starts[rows.end] + PREFETCH_DISTANCE,
        );
        while next < end {
            prefetch(self.columns.as_ptr().wrapping_add(next));
            prefetch(self.values.as_ptr().wrapping_add(next));
            prefetch(self.values.as_ptr().wrapping_add(next + 8));
            next += 16;
        }
    }

    /// Like [`stream`](Self::stream), for a loop that takes one row at a time.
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
        // A counting sort. Column j is counted in `starts[j + 2]`, so after the prefix sum its
        // start is in `starts[j + 1]`. Filling advances that to its end, which is the start of j +
        // 1.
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
