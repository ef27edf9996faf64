//! A growable CSR matrix, for the set-up of preconditioners.

use std::{ops::Range, sync::Arc};

use super::{
    Buffer, CsrView, Engine, Halo, buffer, checkpoint_at, collected, transpose::ByColumn,
    zeroed_buffer,
};

pub(crate) struct Csr {
    pub starts: Buffer<usize>,
    pub columns: Buffer<u32>,
    pub values: Buffer<f64>,
    pub column_count: usize,
    pub halo: Option<Arc<Halo>>,
}

impl Csr {
    pub fn with_capacity(column_count: usize, rows: usize, entries: usize) -> Self {
        let mut starts = buffer(rows + 1);
        starts.push(0);
        Self {
            starts,
            columns: buffer(entries),
            values: buffer(entries),
            column_count,
            halo: None,
        }
    }

    /// A matrix with these row `lengths`. `fill` is called in parallel, and writes the columns and
    /// values of a range of rows.
    pub fn with_lengths(
        engine: &mut Engine,
        lengths: &[usize],
        column_count: usize,
        fill: impl Fn(Range<usize>, &mut [u32], &mut [f64]) + Sync,
    ) -> Self {
        let mut entries = 0;
        let starts = collected(lengths.len() + 1, |i| {
            let start = entries;
            entries += lengths.get(i).unwrap_or(&0);
            start
        });
        let (mut columns, mut values) = (zeroed_buffer(entries), zeroed_buffer(entries));
        let (mut columns_left, mut values_left) = (&mut *columns, &mut *values);
        let places = engine.runs(&starts).into_iter().filter_map(|run| {
            let len = starts[run.end] - starts[run.start];
            Some((
                run,
                columns_left.split_off_mut(..len)?,
                values_left.split_off_mut(..len)?,
            ))
        });
        engine.map(places.collect(), |(run, columns, values)| {
            fill(run, columns, values)
        });
        Self {
            starts,
            columns,
            values,
            column_count,
            halo: None,
        }
    }

    /// Stacks the `parts` vertically. There must be at least one.
    pub fn from_parts(engine: &mut Engine, mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let rows: usize = parts.iter().map(|part| part.rows().count()).sum();
        let entries = parts.iter().map(|part| part.values.len()).sum();
        let mut whole = Self {
            starts: zeroed_buffer(rows + 1),
            columns: zeroed_buffer(entries),
            values: zeroed_buffer(entries),
            column_count: parts[0].column_count,
            halo: None,
        };
        let (mut ends, mut columns, mut values) = (
            &mut whole.starts[1..],
            &mut *whole.columns,
            &mut *whole.values,
        );
        let places = parts.iter().filter_map(|part| {
            let (before, len) = (entries - values.len(), part.values.len());
            let ends = ends.split_off_mut(..part.rows().count())?;
            Some((
                part,
                before,
                ends,
                columns.split_off_mut(..len)?,
                values.split_off_mut(..len)?,
            ))
        });
        engine.map(places.collect(), |(part, before, ends, columns, values)| {
            for (end, own_end) in ends.iter_mut().zip(&part.starts[1..]) {
                *end = before + own_end;
            }
            columns.copy_from_slice(&part.columns);
            values.copy_from_slice(&part.values);
        });
        whole
    }

    pub fn transpose(&self, engine: &mut Engine) -> Self {
        let a = self.rows();
        let shape = (a.count(), a.column_count);
        let sorted = ByColumn::new(engine, shape, |i| a.starts[i], a.columns, |k| a.values[k]);
        Self {
            starts: sorted.starts,
            columns: sorted.rows,
            values: sorted.values,
            column_count: a.count(),
            halo: None,
        }
    }

    pub fn rows(&self) -> CsrView<'_> {
        CsrView {
            starts: &self.starts,
            columns: &self.columns,
            values: &self.values,
            column_count: self.column_count,
            halo: self.halo.as_ref(),
        }
    }

    /// Keeps the first `rows` rows, whose columns must all be below `column_count`.
    pub fn truncate(&mut self, rows: usize, column_count: usize) {
        self.starts.truncate(rows + 1);
        self.columns.truncate(self.starts[rows]);
        self.values.truncate(self.starts[rows]);
        self.column_count = column_count;
    }

    /// Adds entries to the row that [`push_row`](Self::push_row) will end.
    #[inline]
    pub fn extend_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
    }

    #[inline]
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.extend_row(entries);
        self.starts.push(self.columns.len());
        checkpoint_at(self.starts.len());
    }
}
