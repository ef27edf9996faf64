//! Reading and writing files.
#![cfg(feature = "io")]

mod archives;
mod arrays;
mod corpus;
mod foreign;
mod fortran;
mod harwell_boeing;
mod limits;
mod listings;
mod market;
mod properties;
mod row_numbers;
mod tables;
mod vectors;

use std::fmt::Debug;
use std::io::Write;

use spgsolve::CsrMatrix;
use spgsolve::io::{self, MatrixFile, ReadError};

const SYMMETRIC: &str = "%%MatrixMarket matrix coordinate real symmetric\n";
const GENERAL: &str = "%%MatrixMarket matrix coordinate real general\n";
const ARRAY: &str = "%%MatrixMarket matrix array real general\n";

/// Keeps entries away from the end of the file, where every line takes the tolerant path.
const PADDING: &str = "% a comment that is longer than any look ahead\n";

/// The matrix that most tests spell in one way or another, and its plainest file.
const TOY: [[f64; 2]; 2] = [[4.0, 1.0], [1.0, 3.0]];
const TOY_FILE: &str =
    "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<MatrixFile, ReadError> {
    MatrixFile::from_reader(bytes.as_ref(), "A.mtx")
}

/// The path of a file that another program wrote.
fn sample(name: &str) -> String {
    format!("{}/tests/reading/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn sample_bytes(name: &str) -> Vec<u8> {
    std::fs::read(sample(name)).unwrap()
}

fn dense(matrix: &CsrMatrix) -> Vec<Vec<f64>> {
    let entry = |i, j| matrix.get(i, j).copied().unwrap_or(0.0);
    (0..matrix.rows())
        .map(|i| (0..matrix.cols()).map(|j| entry(i, j)).collect())
        .collect()
}

#[track_caller]
fn read_dense(bytes: impl AsRef<[u8]>) -> Vec<Vec<f64>> {
    dense(&read(bytes).unwrap().matrix)
}

/// Asserts that the content was refused, at `line`, with a message that holds `cause`.
#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, ReadError>, line: Option<u64>, cause: &str) {
    let error = result.expect_err(cause);
    assert!(
        error.to_string().contains(cause),
        "no `{cause}` in: {error}"
    );
    assert_eq!(error.line(), line, "{error}");
    assert!(!error.is_io(), "{error}");
}

/// Asserts that the file's matrix, the toy one, can be had, and its right-hand side cannot.
#[track_caller]
fn assert_only_b_refused(bytes: impl AsRef<[u8]>, line: Option<u64>, cause: &str) {
    let bytes = bytes.as_ref();
    assert_refused(read(bytes), line, cause);
    assert_refused(io::read_vectors_from(bytes, "A", 2), line, cause);
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    assert_eq!(dense(&io::read_matrix(file.path()).unwrap()), TOY);
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn tar_header(path: &str, size: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_path(path).unwrap();
    header.set_size(size);
    header.set_cksum();
    header
}

fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.unwrap().install(work)
}
