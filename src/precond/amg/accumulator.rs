//! A sum of sparse rows, in a dense array of which only the touched part is ever visited.

use crate::kernel::{Buffer, Csr, append, extend, zeroed_buffer};

pub(super) struct Accumulator {
    sums: Buffer<f64>,
    is_touched: Buffer<bool>,
    /// The touched columns in `..count`, and one spare place.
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

    /// Free of branches, which here would be mispredicted half of the time.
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

    /// Makes the sum a row of `matrix`, which may lack the last column, and is then empty again.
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

    /// Hands out the sum. Once that is used up, the accumulator is empty again.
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
