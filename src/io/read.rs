//! The readers, and how they tell one format from another.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::columns::Columns;
use super::contents::{self, Contents};
use super::error::{ReadError, invalid};
use super::number::Infinity;
use super::stream::{Decompressed, MAX_LINE, Text};
use super::{bundle, harwell_boeing, market, table};
use crate::CsrMatrix;

/// The room for each value on a line that holds a whole vector.
const VALUE_WIDTH: usize = 64;

/// A matrix of any shape, with what else its file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatrixFile {
    /// The whole matrix, with both triangles, sorted rows, and repeated entries summed.
    pub matrix: CsrMatrix,
    /// The `_b` file of a SuiteSparse bundle, or the right-hand sides of a Harwell-Boeing file.
    pub rhs: Option<Columns>,
    /// Whether the file gave only positions. Each entry is then read as 1.
    pub pattern: bool,
    name: String,
}

impl MatrixFile {
    /// Reads the file at `path`. A right-hand side in it that cannot be read is an error.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (file, name) = open(path.as_ref())?;
        Self::from_reader(file, &name)
    }

    /// Reads from `reader`, which needs no buffering. `name` stands for it in messages.
    pub fn from_reader(reader: impl Read + Send, name: &str) -> Result<Self, ReadError> {
        Self::read(reader, name, true)
    }

    /// As [`open`](Self::open), but `rhs` is `None`, and a right-hand side may be broken.
    pub fn open_without_rhs(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (file, name) = open(path.as_ref())?;
        Self::from_reader_without_rhs(file, &name)
    }

    /// As [`open_without_rhs`](Self::open_without_rhs), from `reader`.
    pub fn from_reader_without_rhs(
        reader: impl Read + Send,
        name: &str,
    ) -> Result<Self, ReadError> {
        Self::read(reader, name, false)
    }

    fn read(reader: impl Read + Send, name: &str, wants_rhs: bool) -> Result<Self, ReadError> {
        let assemble = |mut contents: Contents| {
            Ok(Self {
                rhs: contents.rhs.take().filter(|_| wants_rhs).transpose()?,
                pattern: contents.pattern,
                matrix: contents.into_matrix()?,
                name: name.to_owned(),
            })
        };
        read_contents(reader, Wanted::Matrix)
            .and_then(assemble)
            .map_err(|error| error.in_file(name))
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
    Ok(MatrixFile::open_without_rhs(path)?.require_values()?.matrix)
}

/// Reads one or more finite vectors of length `n`: the columns of the file, or its only row.
///
/// Of a file that holds a matrix and its right-hand sides, it reads the right-hand sides.
pub fn read_vectors(path: impl AsRef<Path>, n: usize) -> Result<Columns, ReadError> {
    let (file, name) = open(path.as_ref())?;
    read_vectors_from(file, &name, n)
}

/// As [`read_vectors`], from `reader`. `name` stands for it in messages.
pub fn read_vectors_from(
    reader: impl Read + Send,
    name: &str,
    n: usize,
) -> Result<Columns, ReadError> {
    read_columns(reader, n, Infinity::Refused).map_err(|error| error.in_file(name))
}

/// Reads one vector of length `n`, in which `inf` and `-inf` are allowed.
pub fn read_bounds(path: impl AsRef<Path>, n: usize) -> Result<Vec<f64>, ReadError> {
    let (file, name) = open(path.as_ref())?;
    read_bounds_from(file, &name, n)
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
    let only_column = |columns: Columns| match columns.count() {
        1 => Ok(columns.into_values()),
        count => Err(invalid!(
            "the file has {count} columns, but bounds are one vector; keep one column"
        )),
    };
    read_columns(reader, n, Infinity::Allowed)
        .and_then(only_column)
        .map_err(|error| error.in_file(name))
}

#[derive(Clone, Copy)]
enum Wanted {
    Matrix,
    Vectors { n: usize, infinity: Infinity },
}

fn open(path: &Path) -> Result<(File, String), ReadError> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| ReadError::system(&error).in_file(&name))?;
    Ok((file, name))
}

fn read_columns(
    reader: impl Read + Send,
    n: usize,
    infinity: Infinity,
) -> Result<Columns, ReadError> {
    let mut contents = read_contents(reader, Wanted::Vectors { n, infinity })?;
    match contents.rhs.take().transpose()? {
        Some(rhs) if rhs.rows() == n => Ok(rhs),
        Some(rhs) => Err(contents::wrong_length((rhs.rows(), rhs.count()), n)),
        // Ones and zeros are a load as the collections give some, but no sensible bound.
        None if contents.pattern && infinity == Infinity::Allowed => Err(contents::no_values()),
        None => contents.into_columns(n),
    }
}

fn read_contents(reader: impl Read + Send, wanted: Wanted) -> Result<Contents, ReadError> {
    let mut bytes = Decompressed::new(reader)?;
    let contents = match bundle::is_tar(&bytes.head) {
        true => parse_bundle(&mut bytes, wanted),
        false => parse_text(&mut bytes, wanted),
    };
    match contents {
        Ok(contents) => bytes.finish().map(|()| contents),
        Err(error) => Err(bytes.root_cause(error)),
    }
}

fn parse_bundle(bytes: &mut Decompressed, wanted: Wanted) -> Result<Contents, ReadError> {
    let contents = bundle::read(bytes, |member| parse_text(member, wanted))?;
    match wanted {
        Wanted::Vectors { n, .. } if contents.rhs.is_none() && contents.shape == (n, n) => {
            Err(invalid!(
                "the archive holds a matrix, but no vector named like name/name_b.mtx; name another file"
            ))
        }
        _ => Ok(contents),
    }
}

fn parse_text(bytes: &mut (dyn Read + Send), wanted: Wanted) -> Result<Contents, ReadError> {
    let (row_len, infinity) = match wanted {
        Wanted::Matrix => (0, Infinity::Refused),
        Wanted::Vectors { n, infinity } => (n.saturating_mul(VALUE_WIDTH), infinity),
    };
    let mut text = Text::new(bytes, MAX_LINE.saturating_add(row_len))?;
    if let Some(title_lines) = harwell_boeing::find_header(text.lookahead()?) {
        return harwell_boeing::read(&mut text, title_lines);
    }
    match (market::skip_to_banner(&mut text)?, wanted) {
        (Some(line), _) if market::is_banner(line) => market::read(&mut text, infinity),
        (Some(line), Wanted::Vectors { n, .. }) if !line.trim_ascii_start().starts_with(b"%") => {
            table::read(&mut text, n, infinity)
        }
        (Some(line), _) => Err(market::no_banner(line).at(text.line + 1)),
        (None, _) => Err(invalid!(
            "the file is empty, or has only comments; check the step that wrote it"
        )),
    }
}
