//! The rows of A that this process holds: all of them, or its share under `mpirun`.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::Path,
};

use anyhow::{Context, Result, bail};
use spgsolve::{
    CsrMatrix, Error,
    io::{self as files, Columns},
};
#[cfg(feature = "mpi")]
use spgsolve::{Matrix, Operator, Options, PackedMatrix, io::Shares};

use crate::{
    files::{STDIN, file_of, is_stdin, name_of, read_matrix_file, try_reserve},
    formats::{InputFormat, OutputFormat},
    near_null,
};

/// The limit on a stream of coordinates. It is far more than they take in any format.
const MOST_BYTES_PER_UNKNOWN: u64 = 256;

pub enum LocalMatrix {
    All(CsrMatrix),
    #[cfg(feature = "mpi")]
    Share(Matrix<'static>, Shares),
}

impl LocalMatrix {
    /// Reads A. Also returns the b that its file holds, if `wants_b`, and the reader's notes.
    pub fn read(
        path: &Path,
        format: Option<InputFormat>,
        wants_b: bool,
    ) -> Result<(Self, Option<Columns>, Vec<String>)> {
        #[cfg(feature = "mpi")]
        if let Some(world) = crate::processes::world() {
            let (shares, matrix, b) =
                Shares::read_matrix(&world, path, format.map(Into::into), wants_b)?;
            let notes = shares.notes().to_vec();
            return Ok((Self::Share(matrix, shares), b, notes));
        }
        let file = read_matrix_file(path, format, wants_b)?.require_values()?;
        Ok((Self::All(file.matrix), file.rhs, file.notes))
    }

    pub fn ensure_square(&self) -> Result<()> {
        match self {
            Self::All(a) if a.rows() != a.cols() => bail!(
                "the matrix is {} by {}, which is not square; for least squares, use `spgsolve lstsq`",
                a.rows(),
                a.cols()
            ),
            _ => Ok(()),
        }
    }

    /// The number of this process's unknowns.
    pub fn count(&self) -> usize {
        match self {
            Self::All(a) => a.cols(),
            #[cfg(feature = "mpi")]
            Self::Share(a, _) => a.dim(),
        }
    }

    pub fn solver(&self, options: &spgsolve::Options) -> Result<spgsolve::Solver<'_>, Error> {
        match self {
            Self::All(a) => spgsolve::Solver::new(a, options),
            #[cfg(feature = "mpi")]
            Self::Share(a, _) => spgsolve::Solver::new(a, options),
        }
    }

    /// The row sums, A·1.
    pub fn sums(&self) -> Result<Columns> {
        let mut sums = Vec::new();
        crate::processes::collective_result(try_reserve(&mut sums, self.count()))?;
        match self {
            Self::All(a) => {
                sums.extend(a.outer_iterator().map(|row| row.data().iter().sum::<f64>()))
            }
            #[cfg(feature = "mpi")]
            Self::Share(a, _) => {
                sums.resize(a.dim(), 0.0);
                PackedMatrix::new(a, &Options::new())?.apply(&vec![1.0; a.dim()], &mut sums);
            }
        }
        Ok(Columns::new(sums.len(), sums))
    }

    /// Reads vectors with an entry for each row.
    pub fn read_rhs(&self, path: &Path) -> Result<Columns> {
        self.read_columns(path, CsrMatrix::rows)
    }

    /// Reads vectors with an entry for each unknown.
    pub fn read_vectors(&self, path: &Path) -> Result<Columns> {
        self.read_columns(path, CsrMatrix::cols)
    }

    fn read_columns(&self, path: &Path, len: fn(&CsrMatrix) -> usize) -> Result<Columns> {
        Ok(match self {
            Self::All(a) if is_stdin(path) => files::read_vectors_from(io::stdin(), STDIN, len(a)),
            Self::All(a) => files::read_vectors(path, len(a)),
            #[cfg(feature = "mpi")]
            Self::Share(_, shares) => shares.read_vectors(path, shares.total_rows()),
        }?)
    }

    /// Reads a vector of bounds, and returns it with the reader's notes.
    pub fn read_bounds(&self, path: &Path) -> Result<(Vec<f64>, Vec<String>)> {
        match self {
            Self::All(a) => Self::read_entries(path, a.cols()),
            #[cfg(feature = "mpi")]
            Self::Share(_, shares) => Ok(shares.read_bounds_with_notes(path)?),
        }
    }

    /// The same for one whole vector of any length.
    pub fn read_entries(path: &Path, len: usize) -> Result<(Vec<f64>, Vec<String>)> {
        Ok(match is_stdin(path) {
            true => files::read_bounds_with_notes_from(io::stdin(), STDIN, len),
            false => files::read_bounds_with_notes(path, len),
        }?)
    }

    pub fn read_coordinates(&self, path: &Path) -> Result<Columns> {
        let (name, n) = (name_of(path), self.count());
        let is_stream =
            is_stdin(path) || file_of(path).metadata().is_ok_and(|found| !found.is_file());
        match self {
            Self::All(_) if is_stream => {
                // The number of rows is found by trial, and a stream can be read only once, so it
                // is buffered.
                let stream: Box<dyn Read> = match is_stdin(path) {
                    true => Box::new(io::stdin()),
                    false => Box::new(File::open(path).context(name.clone())?),
                };
                let (mut bytes, most) = (Vec::new(), MOST_BYTES_PER_UNKNOWN * n as u64 + (1 << 20));
                stream
                    .take(most)
                    .read_to_end(&mut bytes)
                    .context(name.clone())?;
                near_null::coordinates(&name, n, |rows| {
                    files::read_vectors_from(&*bytes, &name, rows)
                })
            }
            Self::All(_) => {
                near_null::coordinates(&name, n, |rows| files::read_vectors(path, rows))
            }
            #[cfg(feature = "mpi")]
            Self::Share(_, shares) => near_null::coordinates(&name, shares.total_rows(), |rows| {
                shares.read_vectors(path, rows)
            }),
        }
    }

    /// Writes the whole of x. Each process passes its own rows.
    pub fn write(&self, format: OutputFormat, out: &mut dyn Write, x: &Columns) -> io::Result<()> {
        match (self, format) {
            (Self::All(_), OutputFormat::Market) => files::write_vectors(out, x),
            (Self::All(_), OutputFormat::Npy) => files::write_vectors_npy(out, x),
            (Self::All(_), OutputFormat::Csv) => files::write_vectors_csv(out, x),
            #[cfg(feature = "mpi")]
            (Self::Share(_, shares), _) => match format {
                OutputFormat::Market => shares.write_vectors(out, x),
                OutputFormat::Npy => shares.write_vectors_npy(out, x),
                OutputFormat::Csv => shares.write_vectors_csv(out, x),
            },
        }
    }
}
