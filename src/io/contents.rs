//! What a file holds, before it is taken as a matrix or as vectors.

use super::assemble::{self, Symmetry, Triplets};
use super::columns::Columns;
use super::error::{ReadError, Result, invalid};
use super::memory;
use crate::CsrMatrix;

/// Sparse vectors may number this many, or one for each entry.
const FREE_COLUMNS: usize = 1024;

pub(super) struct Contents {
    pub shape: (usize, usize),
    pub symmetry: Symmetry,
    pub pattern: bool,
    pub body: Body,
    /// A fault is kept, not raised, since the caller may want only the matrix.
    pub rhs: Option<Result<Columns>>,
}

pub(super) enum Body {
    Sparse(Triplets),
    /// Every value, column after column.
    Dense(Vec<f64>),
    /// Each column from the diagonal down, or from just below it if the matrix is skew-symmetric.
    LowerTriangle(Vec<f64>),
}

impl Contents {
    pub fn general(shape: (usize, usize), body: Body) -> Self {
        Self {
            shape,
            symmetry: Symmetry::General,
            pattern: false,
            body,
            rhs: None,
        }
    }

    pub fn into_matrix(self) -> Result<CsrMatrix> {
        let rows = self.shape.0 as u32;
        let entries = match self.body {
            Body::Sparse(entries) => entries,
            Body::Dense(values) => {
                let entries = nonzeros(&values, rows, |_| 0)?;
                if self.symmetry != Symmetry::General {
                    check_no_lone_zero(&values, self.shape.0)?;
                }
                entries
            }
            Body::LowerTriangle(values) => {
                let below = u32::from(self.symmetry == Symmetry::Skew);
                nonzeros(&values, rows, |column| column + below)?
            }
        };
        assemble::to_csr(self.shape, self.symmetry, entries)
    }

    /// The contents as columns of length `n`. A single row counts as a column, and an entry of a
    /// pattern as 1.
    pub fn into_columns(self, n: usize) -> Result<Columns> {
        let (rows, columns) = self.shape;
        let count = match self.shape {
            _ if rows == n && columns > 0 => columns,
            (1, len) if len == n => 1,
            _ => return Err(wrong_length(self.shape, n)),
        };
        let is_general = self.symmetry == Symmetry::General;
        let values = match self.body {
            Body::Dense(values) if is_general => values,
            Body::Sparse(entries) if is_general => densify(
                rows,
                (n, count),
                entries.len(),
                entries.iter(0..entries.len()),
            )?,
            _ => {
                let matrix = self.into_matrix()?;
                let entries = matrix.iter().map(|(&value, (i, j))| (i, j, value));
                densify(rows, (n, count), matrix.nnz(), entries)?
            }
        };
        Ok(Columns::new(n, values))
    }
}

/// The entries of an array whose columns run from `first_row(column)` to the last row.
fn nonzeros(values: &[f64], rows: u32, first_row: impl Fn(u32) -> u32) -> Result<Triplets> {
    let count = values.iter().filter(|&&value| value != 0.0).count();

    let mut entries = Triplets::with_capacity(count)?;
    let positions = (0..).flat_map(|column| (first_row(column)..rows).map(move |i| (i, column)));
    for (&value, (row, column)) in values.iter().zip(positions) {
        if value != 0.0 {
            entries.push(row, column, value);
        }
    }
    Ok(entries)
}

/// A zero in a full symmetric array is a value, and must not be filled in from its mirror image.
fn check_no_lone_zero(values: &[f64], n: usize) -> Result<()> {
    let mut pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
    match pairs.find(|&(i, j)| (values[i + j * n] == 0.0) != (values[j + i * n] == 0.0)) {
        Some((i, j)) => Err(assemble::unequal_triangles(
            (i, j),
            values[i + j * n],
            values[j + i * n],
        )),
        None => Ok(()),
    }
}

/// Sums `len` entries of a matrix with `rows` rows into `count` columns of length `n`.
fn densify(
    rows: usize,
    (n, count): (usize, usize),
    len: usize,
    entries: impl Iterator<Item = (u32, u32, f64)>,
) -> Result<Vec<f64>> {
    if count > len.max(FREE_COLUMNS) {
        return Err(invalid!(
            "{count} columns are out of all proportion to the number of entries, {len}; \
             check the size line"
        ));
    }
    let mut values: Vec<f64> = memory::zeros(n.saturating_mul(count))?;
    for (row, column, value) in entries {
        let (row, column) = (row as usize, column as usize);
        let slot = &mut values[row + column * rows];
        let sum = *slot + value;
        if sum.is_nan() || (sum.is_infinite() && slot.is_finite() && value.is_finite()) {
            return Err(assemble::overflowing_sum(row, column));
        }
        *slot = sum;
    }
    Ok(values)
}

pub(super) fn wrong_length((rows, columns): (usize, usize), n: usize) -> ReadError {
    let found = match (rows, columns) {
        (len, 1) | (1, len) => format!("the vector has length {len}"),
        _ => format!("the file has {rows} rows and {columns} columns"),
    };
    let remedy = match columns == n {
        true => "transpose it, so that each vector is a column",
        false => "check that the two files belong together",
    };
    invalid!("{found}, but the matrix has {n} rows; {remedy}")
}

pub(super) fn no_values() -> ReadError {
    invalid!(
        "this is a pattern file, with positions but no values; use a real or integer version of it"
    )
}

pub(super) fn complex() -> ReadError {
    invalid!(
        "the values are complex, and only real ones are read; \
         write a Hermitian A + iB as the real matrix [A -B; B A]"
    )
}
