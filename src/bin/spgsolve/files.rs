//! The paths that arguments give, and the matrix files behind them.

use std::{io, path::Path};

use anyhow::Result;
use spgsolve::io::MatrixFile;

use crate::{formats::InputFormat, progress};

pub const STDIN: &str = "standard input";

/// The file that `path` reads from: `model.mat`, if it is `model.mat:K`.
pub fn file_of(path: &Path) -> &Path {
    match path.to_str().and_then(|name| name.rsplit_once(':')) {
        Some((file, _)) if !path.exists() => Path::new(file),
        _ => path,
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn name_of(path: &Path) -> String {
    if is_stdin(path) {
        STDIN.into()
    } else {
        path.display().to_string()
    }
}

/// Reads a matrix file. An error in a right-hand side that it holds is ignored unless `wants_b`.
pub fn read_matrix_file(
    path: &Path,
    format: Option<InputFormat>,
    wants_b: bool,
) -> Result<MatrixFile> {
    let _spinner = progress::spinner("reading");
    let format = format.map(Into::into);
    Ok(match is_stdin(path) {
        true => MatrixFile::from_reader_with(io::stdin(), STDIN, format, wants_b)?,
        false => MatrixFile::open_with(path, format, wants_b)?,
    })
}

/// Reserves room for `more` entries, or returns an error that says how much memory they need.
pub fn try_reserve(vector: &mut Vec<f64>, more: usize) -> Result<()> {
    let megabytes = (more * size_of::<f64>()).div_ceil(1_000_000);
    vector
        .try_reserve_exact(more)
        .map_err(|_| anyhow::anyhow!("not enough memory: the vectors need {megabytes} MB more"))
}
