//! The entries of a sparse matrix, while a parser finds them.

use std::iter::repeat_n;

use super::{assemble::Triplets, error::Result, tape::Tape};

/// A row and a column from zero, and a value.
pub(super) type Entry = (u32, u32, f64);

#[derive(Default)]
pub(super) struct Entries {
    pub rows: Tape<u32>,
    pub columns: Tape<u32>,
    pub values: Tape<f64>,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn push(&mut self, row: u32, column: u32, value: f64) -> Result<()> {
        self.rows.push(row)?;
        self.columns.push(column)?;
        self.values.push(value)
    }

    /// Appends a `block`, on the way to the `claimed` number of entries.
    pub fn append(&mut self, block: &Triplets, claimed: usize) -> Result<()> {
        self.rows.append(&block.rows, claimed)?;
        self.columns.append(&block.columns, claimed)?;
        self.values.append(&block.values, claimed)
    }

    pub fn remove_first(&mut self) -> Result<()> {
        self.rows = Tape::collect(self.len(), self.rows.every(1, 1))?;
        self.columns = Tape::collect(self.len(), self.columns.every(1, 1))?;
        self.values = Tape::collect(self.len(), self.values.every(1, 1))?;
        Ok(())
    }

    /// The rows and columns of the entries from `start` on.
    pub fn positions(&self, start: usize) -> impl Iterator<Item = (u32, u32)> {
        self.rows.every(start, 1).zip(self.columns.every(start, 1))
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry> {
        let entries = self.positions(0).zip(self.values.iter());
        entries.map(|((row, column), value)| (row, column, value))
    }

    pub fn into_triplets(self) -> Result<Triplets> {
        Ok(Triplets {
            rows: self.rows.into_vec()?,
            columns: self.columns.into_vec()?,
            values: self.values.into_vec()?,
        })
    }
}

/// For each of `len` entries, its row or column, from where those start. The `starts` must rise from
/// 0 to `len`.
pub(super) fn owners(starts: &Tape<usize>, len: usize) -> Result<Tape<u32>> {
    let runs = (0..).zip(starts.iter().zip(starts.every(1, 1)));
    Tape::collect(
        len,
        runs.flat_map(|(owner, (start, end))| repeat_n(owner, end - start)),
    )
}

/// The values of a pattern.
pub(super) fn ones(len: usize) -> Result<Tape<f64>> {
    Tape::collect(len, repeat_n(1.0, len))
}
