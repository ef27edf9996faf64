//! The parsed contents of a file, before they are converted to a matrix or to vectors.

use super::assemble::{self, Entry, Symmetry, Triplets};
use super::error::{ReadError, Result, invalid};
use super::number::Infinity;
use crate::CsrMatrix;

/// What the caller wants from the file.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Matrix,
    Vectors { n: usize, infinity: Infinity },
}

pub(super) struct Contents {
    pub shape: (usize, usize),
    pub symmetry: Symmetry,
    pub pattern: bool,
    pub body: ValueStorage,
    /// The right-hand sides stored with a matrix. An error in them is stored instead of returned,
    /// since the caller may want only the matrix.
    pub rhs: Option<Result<Box<VectorContents>>>,
    /// The choices that the reader made, as sentences without the file's name.
    pub notes: Vec<String>,
}

/// How the file stores its values.
pub(super) enum ValueStorage {
    Sparse(Triplets),
    /// Every value, in column-major order.
    Dense(Vec<f64>),
    /// Every value, in row-major order.
    DenseRows(Vec<f64>),
    /// Each column from the diagonal down, or from just below it if the matrix is skew-symmetric.
    LowerTriangle(Vec<f64>),
}

/// Contents whose shape fits the wanted vectors, not yet converted to dense columns.
pub(super) struct VectorContents {
    pub contents: Contents,
    /// The length of each vector, and the number of vectors.
    pub shape: (usize, usize),
    /// The name of the array, if the file holds several.
    pub member: Option<String>,
}

impl Contents {
    pub fn general(shape: (usize, usize), body: ValueStorage) -> Self {
        Self {
            shape,
            symmetry: Symmetry::General,
            pattern: false,
            body,
            rhs: None,
            notes: Vec::new(),
        }
    }

    /// Removes the notes, and prefixes each with the name of the `file`.
    pub fn take_notes(&mut self, file: &str) -> Vec<String> {
        let notes = self.notes.drain(..);
        notes.map(|note| format!("{file}: {note}")).collect()
    }

    pub fn values(&self) -> &[f64] {
        match &self.body {
            ValueStorage::Sparse(Triplets { values, .. })
            | ValueStorage::Dense(values)
            | ValueStorage::DenseRows(values)
            | ValueStorage::LowerTriangle(values) => values,
        }
    }

    /// Each stored value, with its row and column.
    pub fn entries(&self) -> Box<dyn Iterator<Item = Entry> + '_> {
        let (rows, columns) = (self.shape.0 as u32, self.shape.1 as u32);
        let down = |first_row: fn(u32) -> u32| {
            Box::new((0..columns).flat_map(move |j| (first_row(j)..rows).map(move |i| (i, j))))
        };
        let positions: Box<dyn Iterator<Item = (u32, u32)>> = match &self.body {
            ValueStorage::Sparse(entries) => return Box::new(entries.iter(0..entries.len())),
            ValueStorage::Dense(_) => down(|_| 0),
            ValueStorage::DenseRows(_) => {
                Box::new((0..rows).flat_map(move |i| (0..columns).map(move |j| (i, j))))
            }
            ValueStorage::LowerTriangle(_) if self.symmetry == Symmetry::Skew => down(|j| j + 1),
            ValueStorage::LowerTriangle(_) => down(|j| j),
        };
        let entries = self.values().iter().zip(positions);
        Box::new(entries.map(|(&value, (i, j))| (i, j, value)))
    }

    pub fn into_matrix(self) -> Result<CsrMatrix> {
        let entries = match self.body {
            ValueStorage::Sparse(entries) => entries,
            _ => {
                let count = self.values().iter().filter(|&&value| value != 0.0).count();
                let mut entries = Triplets::with_capacity(count)?;
                let nonzeros = self.entries().filter(|entry| entry.2 != 0.0);
                nonzeros.for_each(|(row, column, value)| entries.push(row, column, value));
                match self.body {
                    ValueStorage::Dense(values) if self.symmetry != Symmetry::General => {
                        check_zeros_are_symmetric(&values, self.shape.0)?;
                    }
                    body => drop(body),
                }
                entries
            }
        };
        assemble::to_csr(self.shape, self.symmetry, entries)
    }

    /// Checks that the contents are vectors of length `n`. Messages call them `member`. An entry of
    /// a pattern matrix counts as 1.
    pub fn into_vectors(mut self, n: usize, member: Option<String>) -> Result<Box<VectorContents>> {
        let count =
            vector_count(self.shape, n).map_err(|error| error.in_member(member.as_deref()))?;
        self.pattern = false;
        Ok(Box::new(VectorContents {
            contents: self,
            shape: (n, count),
            member,
        }))
    }
}

/// A zero in a full symmetric array is a value, and must not be filled in from its mirror image.
fn check_zeros_are_symmetric(values: &[f64], n: usize) -> Result<()> {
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

/// The number of vectors of length `n` in an array of this `shape`. A single row counts as a
/// column.
pub(super) fn vector_count(shape: (usize, usize), n: usize) -> Result<usize> {
    match shape {
        (rows, count) if rows == n && count > 0 => Ok(count),
        (1, len) if len == n => Ok(1),
        _ => Err(wrong_length(shape, n)),
    }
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
