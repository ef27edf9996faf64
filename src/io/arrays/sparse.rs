//! From the arrays of a sparse format to entries.

use super::numbers::corrupt;
use crate::io::contents::{Body, Contents};
use crate::io::entries::{self, Entries};
use crate::io::error::Result;
use crate::io::tape::Tape;

/// For each entry, the row or column that it lies in, from where each of those starts.
///
/// The arrays have `room` for at least that many entries. MATLAB and SciPy both leave some unused.
pub(super) fn owners(starts: &Tape<usize>, room: usize) -> Result<Tape<u32>> {
    let len = starts.get(starts.len().saturating_sub(1)).unwrap_or(0);
    if starts.get(0) != Some(0) || !starts.iter().is_sorted() || len > room {
        return Err(corrupt("the pointers do not rise from 0 to the entries"));
    }
    entries::owners(starts, len)
}

/// The matrix of as many entries as the shorter of `rows` and `columns` has.
pub(super) fn contents(
    shape: (usize, usize),
    mut rows: Tape<u32>,
    mut columns: Tape<u32>,
    mut values: Tape<f64>,
) -> Result<Contents> {
    let len = rows.len().min(columns.len());
    if values.len() < len {
        return Err(corrupt("there are fewer values than indices"));
    }
    rows.truncate(len)?;
    columns.truncate(len)?;
    values.truncate(len)?;
    let entries = Entries {
        rows,
        columns,
        values,
    };
    Ok(Contents::general(shape, Body::Sparse(entries)))
}
