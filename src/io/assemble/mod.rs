//! Converts triplets in the file's order to CSR.
//!
//! Entries in row order are CSR already, and so are those of a symmetric matrix in column order.
//! All others are scattered to their rows. A row keeps the file's order, so it needs sorting only if
//! the file had none, and repeated entries are summed in one order whatever the thread count.

mod compressed;
mod scatter;
mod triplets;

use std::convert::identity;

use compressed::UnsortedCsr;
pub(super) use compressed::{equals_transpose, overflowing_sum};
pub(super) use triplets::{Entry, Triplets, expand_pointers};

use super::error::{ReadError, Result, invalid};

use crate::CsrMatrix;

/// A matrix may have this many rows or columns, and `ROWS_PER_ENTRY` more for each entry.
const BASE_ROWS: usize = 1 << 22;
const ROWS_PER_ENTRY: usize = 16;

/// The entries aᵢⱼ and aⱼᵢ count as equal if their relative difference is at most this.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The symmetry that a file declares, which defines the entries that it omits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

impl Symmetry {
    pub fn check_shape(self, (rows, columns): (usize, usize)) -> Result<()> {
        if self == Self::General || rows == columns {
            return Ok(());
        }
        Err(invalid!(
            "the matrix is marked symmetric, but {rows} × {columns} is not square; \
             correct the size, or mark it general"
        ))
    }

    /// The factor s in aⱼᵢ = s·aᵢⱼ, or `None` for a general matrix.
    pub fn mirror(self) -> Option<f64> {
        match self {
            Self::General => None,
            Self::Symmetric => Some(1.0),
            Self::Skew => Some(-1.0),
        }
    }
}

/// Refuses a size whose empty rows would take more memory than its entries.
pub(super) fn check_size_against_entries(
    (rows, columns): (usize, usize),
    entries: usize,
) -> Result<()> {
    if rows.max(columns) <= BASE_ROWS.saturating_add(entries.saturating_mul(ROWS_PER_ENTRY)) {
        return Ok(());
    }
    Err(invalid!(
        "the size {rows} × {columns} is out of all proportion to the number of entries, {entries}; \
         check the size that the file gives"
    ))
}

/// Builds the whole matrix. The indices must lie within `shape`.
pub(super) fn to_csr(
    shape: (usize, usize),
    symmetry: Symmetry,
    mut entries: Triplets,
) -> Result<CsrMatrix> {
    check_size_against_entries(shape, entries.len())?;
    let Some(sign) = symmetry.mirror() else {
        return general(shape, entries, &identity);
    };
    if symmetry == Symmetry::Skew {
        let all = entries.iter(0..entries.len());
        check_zero_diagonal(all.map(|(i, j, value)| (i.into(), j.into(), value)))?;
    }
    if entries.has_both_triangles() {
        entries = lower_triangle(&general(shape, entries, &identity)?, sign)?;
    }
    let compressed = scatter::scatter(shape.0, &entries, Some(sign))?;
    drop(entries);
    compressed.into_matrix(shape, &identity)
}

/// Builds a matrix without symmetry. `number` maps a row or column index to the one that messages
/// show.
pub(super) fn general(
    shape: (usize, usize),
    entries: Triplets,
    number: &dyn Fn(usize) -> usize,
) -> Result<CsrMatrix> {
    let compressed = if let Some(starts) = triplets::run_starts(&entries.rows, shape.0)? {
        UnsortedCsr {
            starts,
            indices: entries.columns,
            values: entries.values,
        }
    } else if let Some(starts) = symmetric_column_starts(shape, &entries)? {
        UnsortedCsr {
            starts,
            indices: entries.rows,
            values: entries.values,
        }
    } else {
        scatter::scatter(shape.0, &entries, None)?
    };
    compressed.into_matrix(shape, number)
}

/// The column pointers, if the entries are sorted by column and the matrix is exactly symmetric.
/// Its CSC arrays are then also its CSR arrays.
fn symmetric_column_starts(
    shape: (usize, usize),
    entries: &Triplets,
) -> Result<Option<Vec<usize>>> {
    if shape.0 != shape.1 {
        return Ok(None);
    }
    let starts = triplets::run_starts(&entries.columns, shape.1)?;
    Ok(starts.filter(|starts| equals_transpose(starts, &entries.rows, &entries.values)))
}

pub(super) fn check_zero_diagonal(
    mut entries: impl Iterator<Item = (u64, u64, f64)>,
) -> Result<()> {
    match entries.find(|&(row, column, value)| row == column && value != 0.0) {
        None => Ok(()),
        Some((row, ..)) => Err(invalid!(
            "the matrix is marked skew-symmetric, but its diagonal is not zero in row {}; \
             correct the entry or the banner",
            row + 1
        )),
    }
}

/// The lower triangle of a symmetric file that lists entries in both triangles. A pair that is
/// listed twice must agree, and is not doubled.
fn lower_triangle(listed: &CsrMatrix, sign: f64) -> Result<Triplets> {
    let mut lower = Triplets::with_capacity(listed.nnz())?;
    for (&value, (row, column)) in listed {
        if column <= row {
            lower.push(row, column, value);
            continue;
        }
        match listed.get(column as usize, row as usize) {
            None => lower.push(column, row, sign * value),
            Some(&transposed) if agree_to_rounding(sign * value, transposed) => {}
            Some(&transposed) => {
                return Err(unequal_triangles(
                    (row as usize, column as usize),
                    value,
                    transposed,
                ));
            }
        }
    }
    Ok(lower)
}

pub(super) fn agree_to_rounding(value: f64, transposed: f64) -> bool {
    (value - transposed).abs() <= ROUNDING * transposed.abs()
}

pub(super) fn unequal_triangles(
    (row, column): (usize, usize),
    value: f64,
    transposed: f64,
) -> ReadError {
    let (i, j) = (row + 1, column + 1);
    invalid!(
        "the matrix is marked symmetric and lists both triangles with different values: \
         ({i}, {j}) is {value:?} but ({j}, {i}) is {transposed:?}; keep one triangle, or make them agree"
    )
}
