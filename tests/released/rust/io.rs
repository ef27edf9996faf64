//! The module `io`.

use std::{
    error::Error,
    fmt::Debug,
    io::{self, ErrorKind, Read, Write},
    path::Path,
};

use spgsolve::{
    CsrMatrix,
    io::{
        Columns, Format, MatrixFile, ReadError, read_bounds, read_bounds_from, read_matrix,
        read_vectors, read_vectors_from, write_matrix, write_vectors, write_vectors_csv,
        write_vectors_npy,
    },
};

use super::AutoTraits;

implements!(Columns: AutoTraits + Clone + Debug + PartialEq);
const _: fn(usize, Vec<f64>) -> Columns = Columns::new;
const _: fn(usize, usize, Vec<f64>) -> Columns = Columns::with_count;
const _: [fn(&Columns) -> usize; 2] = [Columns::rows, Columns::count];
const _: fn(&Columns, usize) -> &[f64] = Columns::column;
const _: fn(&Columns) -> &[f64] = Columns::values;
const _: fn(Columns) -> Vec<f64> = Columns::into_values;

implements!(ReadError: AutoTraits + Clone + Eq + Error + 'static);
const _: fn(&ReadError) -> Option<u64> = ReadError::line;
const _: fn(&ReadError) -> bool = ReadError::is_io;
const _: fn(&ReadError) -> Option<ErrorKind> = ReadError::io_kind;

implements!(Format: AutoTraits + Copy + Debug + Eq);
const _: [Format; 3] = [Format::Triplets, Format::Triplets0, Format::Abaqus];

implements!(MatrixFile: AutoTraits + Clone + Debug);
fields!(MatrixFile { matrix: CsrMatrix, rhs: Option<Columns>, pattern: bool });
const _: fn(MatrixFile) -> Result<MatrixFile, ReadError> = MatrixFile::require_values;

fn from_paths<P: AsRef<Path>>() {
    let _: fn(P) -> Result<MatrixFile, ReadError> = MatrixFile::open;
    let _: fn(P, Option<Format>, bool) -> Result<MatrixFile, ReadError> = MatrixFile::open_with;
    let _: fn(P) -> Result<CsrMatrix, ReadError> = read_matrix;
    let _: fn(P, usize) -> Result<Columns, ReadError> = read_vectors;
    let _: fn(P, usize) -> Result<Vec<f64>, ReadError> = read_bounds;
}

fn from_readers<R: Read + Send>() {
    let _: fn(R, &str) -> Result<MatrixFile, ReadError> = MatrixFile::from_reader;
    let _: fn(R, &str, Option<Format>, bool) -> Result<MatrixFile, ReadError> =
        MatrixFile::from_reader_with;
    let _: fn(R, &str, usize) -> Result<Columns, ReadError> = read_vectors_from;
    let _: fn(R, &str, usize) -> Result<Vec<f64>, ReadError> = read_bounds_from;
}

fn to_writers<W: Write>() {
    let _: [fn(W, &Columns) -> io::Result<()>; 3] =
        [write_vectors, write_vectors_csv, write_vectors_npy];
    let _: fn(W, &CsrMatrix) -> io::Result<()> = write_matrix;
}
