//! The coarse matrix RAP, a row at a time, so that no intermediate product is stored.

use crate::{
    kernel::{Buffer, Engine, Rows, zeroed_buffer},
    sparse::Sparse,
};

/// RAP, or `None` if it has more than `most_entries`.
pub(super) fn product(
    engine: &mut Engine,
    r: Rows<'_>,
    a: Rows<'_>,
    p: Rows<'_>,
    most_entries: usize,
) -> Option<Sparse> {
    let parts = engine.map_rows(r.starts, |rows| {
        let expected = 2 * (r.starts[rows.end] - r.starts[rows.start]);
        let mut part = Sparse::with_capacity(p.column_count, rows.len(), expected);
        let (mut ra, mut rap) = (
            Accumulator::new(a.column_count),
            Accumulator::new(p.column_count),
        );
        for row in rows {
            for (i, weight) in r.entries(row) {
                ra.add(weight, a.row(i));
            }
            // The rows of A and P lie in too many streams for the processor to foresee.
            ra.columns().iter().for_each(|&j| p.prefetch(j as usize));
            if row + 1 < r.count() {
                r.entries(row + 1).for_each(|(i, _)| a.prefetch(i));
            }
            for (j, value) in ra.drain() {
                rap.add(value, p.row(j));
            }
            rap.sort();
            part.push_row(rap.drain());
            if part.values.len() > most_entries {
                return None;
            }
        }
        Some(part)
    });
    let product = Sparse::from_parts(parts.into_iter().collect::<Option<_>>()?);
    (product.values.len() <= most_entries).then_some(product)
}

/// A sum of sparse rows, in a dense array of which only the touched part is ever visited.
struct Accumulator {
    sums: Buffer<f64>,
    is_touched: Buffer<bool>,
    /// The touched columns in `..count`, and one spare place.
    touched: Buffer<u32>,
    count: usize,
}

impl Accumulator {
    fn new(columns: usize) -> Self {
        Self {
            sums: zeroed_buffer(columns),
            is_touched: zeroed_buffer(columns),
            touched: zeroed_buffer(columns + 1),
            count: 0,
        }
    }

    /// Free of branches, which here would be mispredicted half of the time.
    #[inline(always)]
    fn add(&mut self, factor: f64, (columns, values): (&[u32], &[f64])) {
        let (sums, touched, mut count) = (&mut *self.sums, &mut *self.touched, self.count);
        let is_touched = &mut self.is_touched[..sums.len()];
        for (&column, value) in columns.iter().zip(values) {
            sums[column as usize] += factor * value;
            touched[count] = column;
            count += usize::from(!std::mem::replace(&mut is_touched[column as usize], true));
        }
        self.count = count;
    }

    fn columns(&self) -> &[u32] {
        &self.touched[..self.count]
    }

    fn sort(&mut self) {
        self.touched[..self.count].sort_unstable();
    }

    /// Hands out the sum. Once that is used up, the accumulator is empty again.
    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        let (sums, is_touched) = (&mut *self.sums, &mut *self.is_touched);
        self.touched[..std::mem::take(&mut self.count)]
            .iter()
            .map(move |&column| {
                is_touched[column as usize] = false;
                (column as usize, std::mem::take(&mut sums[column as usize]))
            })
    }
}
