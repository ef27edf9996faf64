//! The coarse matrix RAP, a row at a time, so that no intermediate product is stored.

use super::aggregate::{Aggregates, Members};
use crate::kernel::{Buffer, Engine, Rows, Sparse, zeroed_buffer};

/// RAP for the plain prolongation of `aggregates`: sums over blocks of A.
pub(super) fn plain_product(
    engine: &mut Engine,
    members: &Members,
    a: Rows<'_>,
    aggregates: &Aggregates,
) -> Sparse {
    let (of, count) = (&*aggregates.of, aggregates.count);
    let starts = &*members.starts;
    let parts = engine.map_rows(starts, |rows| {
        let expected = (starts[rows.end] - starts[rows.start]) * (a.values.len() / a.count()) / 2;
        let mut part = Sparse::with_capacity(count, rows.len(), expected);
        // One more column takes the unknowns that have no aggregate.
        let mut sum = Accumulator::new(count + 1);
        for row in rows {
            if row + 2 < count {
                members.of(row + 2).for_each(|i| a.prefetch(i));
            }
            for i in members.of(row) {
                sum.add(
                    1.0,
                    a.entries(i)
                        .map(|(j, value)| (count.min(of[j] as usize), value)),
                );
            }
            sum.sort();
            part.push_row(sum.drain().filter(|&(column, _)| column < count));
        }
        part
    });
    Sparse::from_parts(engine, parts)
}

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
                ra.add(weight, a.entries(i));
            }
            // The rows of A and P lie in too many streams for the processor to foresee.
            ra.columns().iter().for_each(|&j| p.prefetch(j as usize));
            if row + 1 < r.count() {
                r.entries(row + 1).for_each(|(i, _)| a.prefetch(i));
            }
            for (j, value) in ra.drain() {
                rap.add(value, p.entries(j));
            }
            rap.sort();
            part.push_row(rap.drain());
            if part.values.len() > most_entries {
                return None;
            }
        }
        Some(part)
    });
    let product = Sparse::from_parts(engine, parts.into_iter().collect::<Option<_>>()?);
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
    fn add(&mut self, factor: f64, row: impl Iterator<Item = (usize, f64)>) {
        let (sums, touched, mut count) = (&mut *self.sums, &mut *self.touched, self.count);
        let is_touched = &mut self.is_touched[..sums.len()];
        for (column, value) in row {
            sums[column] += factor * value;
            touched[count] = column as u32;
            count += usize::from(!std::mem::replace(&mut is_touched[column], true));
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
