//! A growable CSR matrix, for the set-up of preconditioners.

use super::{Buffer, Engine, Rows, buffer, checkpoint_at, zeroed_buffer};

pub(crate) struct Sparse {
    pub starts: Buffer<usize>,
    pub columns: Buffer<u32>,
    pub values: Buffer<f64>,
    pub column_count: usize,
}

impl Sparse {
    pub fn with_capacity(column_count: usize, rows: usize, entries: usize) -> Self {
        let mut starts = buffer(rows + 1);
        starts.push(0);
        Self {
            starts,
            columns: buffer(entries),
            values: buffer(entries),
            column_count,
        }
    }

    /// Stacks runs of rows, of which there is at least one.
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

    pub fn transpose(&self) -> Self {
        let rows = self.rows();
        let (mut columns, mut values) = (
            zeroed_buffer(rows.values.len()),
            zeroed_buffer(rows.values.len()),
        );
        let starts = rows.transpose_with(|to, row, from| {
            (columns[to], values[to]) = (row as u32, rows.values[from])
        });
        Self {
            starts,
            columns,
            values,
            column_count: rows.count(),
        }
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows {
            starts: &self.starts,
            columns: &self.columns,
            values: &self.values,
            column_count: self.column_count,
        }
    }

    #[inline]
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
        checkpoint_at(self.starts.len());
    }
}
