//! Converts parsed vectors, sparse or dense, to dense columns.

use super::assemble::{self, Entry, Symmetry};
use super::columns::Columns;
use super::contents::{Contents, ValueStorage, VectorContents};
use super::error::{Result, invalid};
use super::memory;

/// A sparse file may have this many vectors, or one for each of its entries if that is more.
const BASE_COLUMNS: usize = 1024;

impl VectorContents {
    /// The notes of the result name the `file`.
    pub fn into_columns(mut self, file: &str) -> Result<Columns> {
        let notes = self.contents.take_notes(file);
        let values = gather(self.contents, self.shape);
        let values = values.map_err(|error| error.in_member(self.member.as_deref()))?;
        let mut columns = Columns::new(self.shape.0, values);
        columns.notes = notes;
        Ok(columns)
    }
}

fn gather(contents: Contents, shape @ (n, count): (usize, usize)) -> Result<Vec<f64>> {
    let rows = contents.shape.0;
    match contents.body {
        _ if contents.symmetry != Symmetry::General => {
            let matrix = contents.into_matrix()?;
            let entries = matrix.iter().map(|(&value, (i, j))| (i, j, value));
            densify(rows, shape, matrix.nnz(), entries)
        }
        ValueStorage::Sparse(entries) => {
            densify(rows, shape, entries.len(), entries.iter(0..entries.len()))
        }
        ValueStorage::DenseRows(values) if n.min(count) > 1 => {
            let transposed = (0..count).flat_map(|column| values[column..].iter().step_by(count));
            memory::collect(values.len(), transposed.copied())
        }
        ValueStorage::Dense(values)
        | ValueStorage::DenseRows(values)
        | ValueStorage::LowerTriangle(values) => Ok(values),
    }
}

/// Sums `len` entries of a matrix with `rows` rows into `count` columns of length `n`.
fn densify(
    rows: usize,
    (n, count): (usize, usize),
    len: usize,
    entries: impl Iterator<Item = Entry>,
) -> Result<Vec<f64>> {
    check_column_count(count, len)?;
    let mut values: Vec<f64> = memory::zeros(n.saturating_mul(count))?;
    for (row, column, value) in entries {
        let (row, column) = (row as usize, column as usize);
        add(&mut values[row + column * rows], value, (row, column))?;
    }
    Ok(values)
}

/// Adds the file's `value` for this row and column to `slot`, and refuses a sum that overflows.
pub(super) fn add(slot: &mut f64, value: f64, (row, column): (usize, usize)) -> Result<()> {
    let sum = *slot + value;
    if sum.is_nan() || (sum.is_infinite() && slot.is_finite() && value.is_finite()) {
        return Err(assemble::overflowing_sum(row, column));
    }
    *slot = sum;
    Ok(())
}

/// Refuses a `count` of sparse vectors that is implausibly large for `len` entries.
pub(super) fn check_column_count(count: usize, len: usize) -> Result<()> {
    if count > len.max(BASE_COLUMNS) {
        return Err(invalid!(
            "{count} columns are out of all proportion to the number of entries, {len}; \
             check the size line"
        ));
    }
    Ok(())
}
