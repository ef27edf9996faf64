//! Converts the arrays of a compressed sparse format to triplets.

use super::numbers::corrupt;
use crate::io::assemble::{Triplets, expand_pointers};
use crate::io::contents::{Contents, ValueStorage};
use crate::io::error::Result;

/// Checks the row (or column) pointers, and expands them into an index for each entry.
///
/// The index and value arrays have `room` for that many entries. MATLAB and SciPy may leave some of
/// it unused.
pub(super) fn checked_expand_pointers(starts: &[usize], room: usize) -> Result<Vec<u32>> {
    let len = starts.last().copied().unwrap_or(0);
    if starts.first() != Some(&0) || !starts.is_sorted() || len > room {
        return Err(corrupt("the pointers do not rise from 0 to the entries"));
    }
    expand_pointers(starts, len)
}

/// Builds the matrix. It has as many entries as the shorter of `rows` and `columns`.
pub(super) fn contents(
    shape: (usize, usize),
    mut rows: Vec<u32>,
    mut columns: Vec<u32>,
    mut values: Vec<f64>,
) -> Result<Contents> {
    let len = rows.len().min(columns.len());
    if values.len() < len {
        return Err(corrupt("there are fewer values than indices"));
    }
    rows.truncate(len);
    columns.truncate(len);
    values.truncate(len);
    let entries = Triplets {
        rows,
        columns,
        values,
    };
    Ok(Contents::general(shape, ValueStorage::Sparse(entries)))
}
