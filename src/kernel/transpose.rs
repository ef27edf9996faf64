//! Sorts the entries of a matrix by column, in parallel.

use std::ops::Range;

use bytemuck::Zeroable;

use super::{Buffer, Engine, TILE, checkpoint_at, zeroed_buffer};

/// The entries of each column, back to back and by ascending row.
pub(crate) struct ByColumn<T> {
    pub starts: Buffer<usize>,
    pub rows: Buffer<u32>,
    pub values: Buffer<T>,
}

impl<T: Zeroable + Send> ByColumn<T> {
    /// Row `i` has the entries from `start(i)` to `start(i + 1)`, and entry `k` has the value
    /// `value(k)` and the column `columns[k]`. Entries in columns from `column_count` on are left
    /// out.
    ///
    /// Each thread takes a range of columns, and reads only the tiles of rows that have entries in
    /// it.
    pub fn new(
        engine: &mut Engine,
        (row_count, column_count): (usize, usize),
        start: impl Fn(usize) -> usize + Sync,
        columns: &[u32],
        value: impl Fn(usize) -> T + Sync,
    ) -> Self {
        let tile = |number: usize| number * TILE..row_count.min((number + 1) * TILE);
        let entries = |rows: Range<usize>| start(rows.start)..start(rows.end);
        let reaches = engine.collect(row_count.div_ceil(TILE), columns.len(), |number| {
            let inside = columns[entries(tile(number))].iter();
            inside.fold([u32::MAX, 0], |[least, most], &j| {
                let counted = if (j as usize) < column_count { j } else { 0 };
                [least.min(j), most.max(counted)]
            })
        });
        let tiles_of = |run: Range<usize>| {
            let meets = move |[least, most]: [u32; 2]| {
                (least as usize) < run.end && most as usize >= run.start
            };
            let numbers = (0..reaches.len()).inspect(|&number| checkpoint_at(number * TILE));
            let reaches = &reaches;
            numbers.filter(move |&k| meets(reaches[k])).map(tile)
        };

        let mut starts: Buffer<usize> = zeroed_buffer(column_count + 1);
        let width = column_count
            .div_ceil(engine.useful_threads(columns.len()))
            .max(1);
        let runs = (0..).step_by(width).zip(starts[1..].chunks_mut(width));
        let totals = engine.map(runs.collect(), |(first, counts): (usize, &mut [usize])| {
            for rows in tiles_of(first..first + counts.len()) {
                for &j in &columns[entries(rows)] {
                    if let Some(count) = counts.get_mut((j as usize).wrapping_sub(first)) {
                        *count += 1;
                    }
                }
            }
            counts.iter().sum::<usize>()
        });

        let total = totals.iter().sum();
        let (mut rows, mut values) = (zeroed_buffer(total), zeroed_buffer(total));
        let (mut rows_left, mut values_left) = (&mut *rows, &mut *values);
        let runs = (0..).step_by(width).zip(starts[1..].chunks_mut(width));
        let places = runs.zip(totals).filter_map(|(run, len)| {
            let before = total - rows_left.len();
            let own = (
                rows_left.split_off_mut(..len)?,
                values_left.split_off_mut(..len)?,
            );
            Some((run, before, own))
        });
        engine.map(
            places.collect(),
            |((first, next), before, (rows, values))| {
                // Each count becomes its column's start, and filling advances it to the column's
                // end.
                next.iter_mut()
                    .fold(0, |start, count| start + std::mem::replace(count, start));
                for i in tiles_of(first..first + next.len()).flatten() {
                    for k in entries(i..i + 1) {
                        if let Some(next) = next.get_mut((columns[k] as usize).wrapping_sub(first))
                        {
                            (rows[*next], values[*next]) = (i as u32, value(k));
                            *next += 1;
                        }
                    }
                }
                next.iter_mut().for_each(|end| *end += before);
            },
        );
        Self {
            starts,
            rows,
            values,
        }
    }
}
