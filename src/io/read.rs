//! The public functions that read matrices, vectors and bounds.

use std::io::Read;
use std::path::Path;

use super::columns::Columns;
use super::contents::{self, Contents, VectorContents, Wanted, wrong_length};
use super::error::{ReadError, invalid};
use super::listing::Format;
use super::number::Infinity;
use super::parse::InputFile;
use crate::{CsrMatrix, kernel::with_default_fenv};

/// A matrix of any shape, with what else its file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatrixFile {
    /// The whole matrix, with both triangles, sorted rows, and repeated entries summed.
    pub matrix: CsrMatrix,
    /// The right-hand sides that the file holds beside the matrix.
    pub rhs: Option<Columns>,
    /// Whether the file gave only positions. Each entry is then read as 1.
    pub pattern: bool,
    /// What the reader chose for the matrix, as in [`Columns::notes`]. `rhs` has notes of its own.
    pub notes: Vec<String>,
    name: String,
}

impl MatrixFile {
    /// Reads the file at `path`. A right-hand side in it that cannot be read is an error.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::read(InputFile::open(path.as_ref())?, None, true)
    }

    /// Reads from `reader`, which needs no buffering. `name` stands for it in messages.
    pub fn from_reader(reader: impl Read + Send, name: &str) -> Result<Self, ReadError> {
        Self::read(InputFile::new(reader, name), None, true)
    }

    /// As [`open`](Self::open), with two choices. `format` is that of a list of entries without a
    /// banner, whose content cannot tell it; a file that does tell its own is read as that. Unless
    /// `with_rhs`, `rhs` is `None`, and a right-hand side may be broken.
    pub fn open_with(
        path: impl AsRef<Path>,
        format: Option<Format>,
        with_rhs: bool,
    ) -> Result<Self, ReadError> {
        Self::read(InputFile::open(path.as_ref())?, format, with_rhs)
    }

    /// As [`open_with`](Self::open_with), from `reader`.
    ///
    /// ```
    /// use spgsolve::io::{Format, MatrixFile};
    ///
    /// let text = "0 0 4\n1 0 1\n1 1 3\n".as_bytes();
    /// let a = MatrixFile::from_reader_with(text, "A.txt", Some(Format::Triplets0), false)?.matrix;
    /// assert_eq!(a.data(), [4.0, 1.0, 1.0, 3.0]);
    /// # Ok::<(), spgsolve::io::ReadError>(())
    /// ```
    pub fn from_reader_with(
        reader: impl Read + Send,
        name: &str,
        format: Option<Format>,
        with_rhs: bool,
    ) -> Result<Self, ReadError> {
        Self::read(InputFile::new(reader, name), format, with_rhs)
    }

    fn read(input: InputFile, format: Option<Format>, with_rhs: bool) -> Result<Self, ReadError> {
        let name = input.name.clone();
        let assemble = |mut contents: Contents| {
            let rhs = contents.rhs.take().filter(|_| with_rhs);
            Ok(Self {
                rhs: rhs.map(|rhs| rhs?.into_columns(&name)).transpose()?,
                pattern: contents.pattern,
                notes: contents.take_notes(&name),
                matrix: contents.into_matrix()?,
                name: name.clone(),
            })
        };
        with_default_fenv(|| input.parse(Wanted::Matrix, format).and_then(assemble))
            .map_err(|error| error.in_file(&name))
    }

    /// Refuses a pattern file, as [`read_matrix`] does, and passes on any other.
    pub fn require_values(self) -> Result<Self, ReadError> {
        match self.pattern {
            true => Err(contents::no_values().in_file(&self.name)),
            false => Ok(self),
        }
    }
}

/// Reads a matrix with values: both triangles, sorted rows, repeated entries summed.
///
/// Whether a `general` matrix is square and symmetric is left to the solver. Any right-hand side
/// in the file is ignored, even a broken one.
///
/// ```no_run
/// let a = spgsolve::io::read_matrix("bcsstk16.tar.gz")?;
/// let b = spgsolve::io::read_vectors("loads.csv", a.rows())?;
/// # Ok::<(), spgsolve::io::ReadError>(())
/// ```
pub fn read_matrix(path: impl AsRef<Path>) -> Result<CsrMatrix, ReadError> {
    Ok(MatrixFile::open_with(path, None, false)?
        .require_values()?
        .matrix)
}

/// Reads one or more finite vectors of length `n`: the columns of the file, or its only row.
///
/// Of a file that holds a matrix and its right-hand sides, it reads the right-hand sides.
pub fn read_vectors(path: impl AsRef<Path>, n: usize) -> Result<Columns, ReadError> {
    vectors(InputFile::open(path.as_ref())?, n)
}

/// As [`read_vectors`], from `reader`. `name` stands for it in messages.
pub fn read_vectors_from(
    reader: impl Read + Send,
    name: &str,
    n: usize,
) -> Result<Columns, ReadError> {
    vectors(InputFile::new(reader, name), n)
}

/// Reads one vector of length `n`, in which `inf` and `-inf` are allowed.
pub fn read_bounds(path: impl AsRef<Path>, n: usize) -> Result<Vec<f64>, ReadError> {
    Ok(read_bounds_with_notes(path, n)?.0)
}

/// As [`read_bounds`], from `reader`. `name` stands for it in messages.
///
/// ```
/// let upper = spgsolve::io::read_bounds_from("1.5 inf".as_bytes(), "upper.txt", 2)?;
/// assert_eq!(upper, [1.5, f64::INFINITY]);
/// # Ok::<(), spgsolve::io::ReadError>(())
/// ```
pub fn read_bounds_from(
    reader: impl Read + Send,
    name: &str,
    n: usize,
) -> Result<Vec<f64>, ReadError> {
    Ok(read_bounds_with_notes_from(reader, name, n)?.0)
}

/// As [`read_bounds`], and with what the reader chose, as in [`Columns::notes`].
pub fn read_bounds_with_notes(
    path: impl AsRef<Path>,
    n: usize,
) -> Result<(Vec<f64>, Vec<String>), ReadError> {
    bounds(InputFile::open(path.as_ref())?, n)
}

/// As [`read_bounds_with_notes`], from `reader`. `name` stands for it in messages.
pub fn read_bounds_with_notes_from(
    reader: impl Read + Send,
    name: &str,
    n: usize,
) -> Result<(Vec<f64>, Vec<String>), ReadError> {
    bounds(InputFile::new(reader, name), n)
}

fn vectors(input: InputFile, n: usize) -> Result<Columns, ReadError> {
    let name = input.name.clone();
    read_columns(input, n, Infinity::Refused).map_err(|error| error.in_file(&name))
}

fn bounds(input: InputFile, n: usize) -> Result<(Vec<f64>, Vec<String>), ReadError> {
    let name = input.name.clone();
    read_columns(input, n, Infinity::Allowed)
        .and_then(only_column)
        .map_err(|error| error.in_file(&name))
}

fn read_columns(input: InputFile, n: usize, infinity: Infinity) -> Result<Columns, ReadError> {
    let name = input.name.clone();
    with_default_fenv(|| {
        let contents = input.parse(Wanted::Vectors { n, infinity }, None)?;
        vectors_of(contents, n, infinity)?.into_columns(&name)
    })
}

/// Returns the single column and its notes, or refuses several columns.
pub(super) fn only_column(mut columns: Columns) -> Result<(Vec<f64>, Vec<String>), ReadError> {
    let notes = std::mem::take(&mut columns.notes);
    match columns.count() {
        1 => Ok((columns.into_values(), notes)),
        count => Err(invalid!(
            "the file has {count} columns, but bounds are one vector; keep one column"
        )),
    }
}

pub(super) fn vectors_of(
    mut contents: Contents,
    n: usize,
    infinity: Infinity,
) -> Result<Box<VectorContents>, ReadError> {
    match contents.rhs.take().transpose()? {
        Some(mut rhs) if rhs.shape.0 == n => {
            if rhs.contents.notes.is_empty() {
                rhs.contents
                    .notes
                    .push("the right-hand sides beside its matrix were taken".into());
            }
            Ok(rhs)
        }
        Some(rhs) => Err(wrong_length(rhs.shape, n)),
        // Matrix collections give some right-hand sides as patterns, but a pattern is no sensible
        // bound.
        None if contents.pattern && infinity == Infinity::Allowed => Err(contents::no_values()),
        None => contents.into_vectors(n, None),
    }
}
