//! Reads and writes files across the ranks of an MPI communicator. No other part of `io`
//! communicates.
//!
//! Reading has two phases. First each rank obtains some of the file's entries, whichever rows they
//! belong to (`source.rs`). Then the rows are partitioned, and each entry is sent to the rank that
//! owns its row (`rows.rs`).

mod identity;
mod market;
mod petsc;
mod rows;
mod scattered;
mod source;

use std::{
    io::{self, Write},
    path::Path,
};

use mpi::traits::Communicator;

use super::{
    Columns, Format, ReadError,
    contents::{self, Wanted},
    error::invalid,
    number::Infinity,
    read::only_column,
    write::VectorFormat,
};
use crate::{
    Matrix,
    kernel::Partition,
    vocabulary::{Shared, collective_attempt},
};

/// The partition of a system that is read from files. Each rank owns a contiguous block of rows,
/// and the blocks have about equal numbers of entries.
///
/// All ranks must call each method together, and get the same errors. The path `-` is the first
/// rank's standard input. A path need only exist for the first rank, but other bytes under it on
/// another rank are refused.
///
/// No rank holds the whole of a Matrix Market or PETSc file. Each rank reads its own part of a plain
/// Matrix Market file that all can open; otherwise the first rank passes the parts on as it reads.
/// The first rank reads a file of any other format whole, and then scatters its entries. That may
/// take further threads, which make no calls to MPI.
#[derive(Clone, Debug)]
pub struct Shares(Partition, Vec<String>);

impl Shares {
    /// Reads each rank's rows of a matrix. If `with_rhs`, it also reads any right-hand sides that
    /// the file holds. `format` is for a list of entries without a banner.
    pub fn read_matrix(
        communicator: &impl Communicator,
        path: impl AsRef<Path>,
        format: Option<Format>,
        with_rhs: bool,
    ) -> Result<(Self, Matrix<'static>, Option<Columns>), ReadError> {
        let read = || {
            let comm = Matrix::comm_of(communicator).map_err(ReadError::from_error)?;
            collective_attempt(&comm, || {
                comm.ensure_same(&[("the format", &format), ("with_rhs", &with_rhs)])
                    .map_err(|text| invalid!("{text}"))?;
                let (matrix, rhs) =
                    source::read(&comm, path.as_ref(), Wanted::Matrix, (format, with_rhs))?;
                if matrix.is_pattern {
                    return Err(contents::no_values());
                }
                let rhs = rhs.filter(|_| with_rhs);
                let partition = rows::balance(&comm, &matrix)?;
                let notes = matrix.notes.clone();
                let matrix = rows::matrix(&partition, matrix)?;
                let rhs = rhs.map(|rhs| rows::vectors(&partition, rhs)).transpose()?;
                Ok((Self(partition, notes), matrix, rhs))
            })
        };
        read().map_err(|error: ReadError| error.in_file(&source::name_of(path.as_ref())))
    }

    /// What the reader chose for the matrix, as in [`Columns::notes`].
    pub fn notes(&self) -> &[String] {
        &self.1
    }

    /// The total number of rows on all ranks.
    pub fn total_rows(&self) -> usize {
        self.0.total()
    }

    /// Reads this rank's rows of finite vectors of length `n`. Usually `n` is
    /// [`total_rows`](Self::total_rows). For a table with one row for each node, it is a half, a
    /// third or a sixth of that.
    pub fn read_vectors(&self, path: impl AsRef<Path>, n: usize) -> Result<Columns, ReadError> {
        self.read(path.as_ref(), n, Infinity::Refused, Ok)
    }

    /// Reads this rank's rows of one vector, in which `inf` and `-inf` are allowed.
    pub fn read_bounds(&self, path: impl AsRef<Path>) -> Result<Vec<f64>, ReadError> {
        Ok(self.read_bounds_with_notes(path)?.0)
    }

    /// The same, and with what the reader chose, as in [`Columns::notes`].
    pub fn read_bounds_with_notes(
        &self,
        path: impl AsRef<Path>,
    ) -> Result<(Vec<f64>, Vec<String>), ReadError> {
        self.read(
            path.as_ref(),
            self.total_rows(),
            Infinity::Allowed,
            only_column,
        )
    }

    fn read<T>(
        &self,
        path: &Path,
        n: usize,
        infinity: Infinity,
        finish: fn(Columns) -> Result<T, ReadError>,
    ) -> Result<T, ReadError> {
        let (comm, own) = (&self.0.comm, self.0.own());
        let read = collective_attempt(comm, || {
            comm.ensure_same(&[("the length of the vectors", &n)])
                .map_err(|text| invalid!("{text}"))?;
            let divides = |each: &usize| {
                rows::ROW_ALIGNMENT.is_multiple_of(*each)
                    && n.checked_mul(*each) == Some(self.total_rows())
            };
            let each = (1..=rows::ROW_ALIGNMENT).find(divides).ok_or_else(|| {
                invalid!("{n} rows cannot be shared as {} are", self.total_rows())
            })?;
            let partition = Partition::new(comm, (own.end - own.start) as usize / each);
            let (vectors, _) =
                source::read(comm, path, Wanted::Vectors { n, infinity }, (None, false))?;
            if vectors.is_pattern && infinity == Infinity::Allowed {
                return Err(contents::no_values());
            }
            finish(rows::vectors(&partition, vectors)?)
        });
        read.map_err(|error| error.in_file(&source::name_of(path)))
    }

    /// Writes the vectors of which each rank has its `own` rows, as [`write_vectors`](super::write_vectors)
    /// would. Only the first rank uses its `writer`, and only it can fail.
    pub fn write_vectors(&self, writer: impl Write, own: &Columns) -> io::Result<()> {
        self.write(VectorFormat::Market, writer, own)
    }

    /// The same, as [`write_vectors_csv`](super::write_vectors_csv) would.
    pub fn write_vectors_csv(&self, writer: impl Write, own: &Columns) -> io::Result<()> {
        self.write(VectorFormat::Csv, writer, own)
    }

    /// The same, as [`write_vectors_npy`](super::write_vectors_npy) would.
    pub fn write_vectors_npy(&self, writer: impl Write, own: &Columns) -> io::Result<()> {
        self.write(VectorFormat::Npy, writer, own)
    }

    fn write(&self, style: VectorFormat, mut writer: impl Write, own: &Columns) -> io::Result<()> {
        let (comm, mut text) = (&self.0.comm, Vec::new());
        if comm.own() == 0 {
            text = style.header(self.total_rows(), own.count());
        }
        // After a write error the first rank must still receive what the others send.
        let mut outcome = Ok(());
        for part in 0..style.parts(own) {
            outcome = outcome.and(style.write_part(&mut text, own, part));
            comm.gather_in_chunks(&text, |piece| {
                if outcome.is_ok() {
                    outcome = writer.write_all(piece);
                }
            });
            text.clear();
        }
        outcome.and_then(|()| writer.flush())
    }
}
