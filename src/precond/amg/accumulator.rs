//! A sparse accumulator: a sum of sparse rows in a dense array, with a list of the touched columns.
//!
//! Source: Gustavson, "Two fast algorithms for sparse matrices: multiplication and permuted
//! transposition", ACM Trans. Math. Software 4 (1978).

use crate::kernel::{Buffer, Csr, append, extend, zeroed_buffer};

pub(super) struct Accumulator {
    sums: Buffer<f64>,
    is_touched: Buffer<bool>,
    /// The first `count` entries are the touched columns. One spare entry lets `add` write
    /// unconditionally.
    touched: Buffer<u32>,
    count: usize,
}

impl Accumulator {
    pub fn new(columns: usize) -> Self {
        Self {
            sums: zeroed_buffer(columns),
            is_touched: zeroed_buffer(columns),
            touched: zeroed_buffer(columns + 1),
            count: 0,
        }
    }

    /// Adds `factor` times a row. It has no branches, which would be mispredicted half of the time.
    #[inline(always)]
    pub fn add(&mut self, factor: f64, row: impl Iterator<Item = (usize, f64)>) {
        let (sums, touched, mut count) = (&mut *self.sums, &mut *self.touched, self.count);
        let is_touched = &mut self.is_touched[..sums.len()];
        for (column, value) in row {
            sums[column] += factor * value;
            touched[count] = column as u32;
            count += usize::from(!std::mem::replace(&mut is_touched[column], true));
        }
        self.count = count;
    }

    pub fn columns(&self) -> &[u32] {
        &self.touched[..self.count]
    }

    /// Appends the sum to `matrix` as a row, and clears the accumulator. An entry in the column
    /// just past the matrix's last is discarded.
    #[inline]
    pub fn push_to(&mut self, matrix: &mut Csr) {
        let (sums, is_touched) = (&mut *self.sums, &mut *self.is_touched);
        let mut take = |column: u32| {
            is_touched[column as usize] = false;
            std::mem::take(&mut sums[column as usize])
        };
        let mut columns = &mut self.touched[..std::mem::take(&mut self.count)];
        columns.sort_unstable();
        if columns.last() == Some(&(matrix.column_count as u32)) {
            columns.split_off_last_mut().map(|last| take(*last));
        }
        extend(&mut matrix.columns, columns);
        append(&mut matrix.values, columns.len(), |k| take(columns[k]));
        matrix.push_row([]);
    }

    /// Yields the entries of the sum. The accumulator is clear once the iterator is exhausted.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        let (sums, is_touched) = (&mut *self.sums, &mut *self.is_touched);
        self.touched[..std::mem::take(&mut self.count)]
            .iter()
            .map(move |&column| {
                is_touched[column as usize] = false;
                (column as usize, std::mem::take(&mut sums[column as usize]))
            })
    }
}
