//! Reads and writes matrix and vector files.
//!
//! The readers take Matrix Market, Harwell-Boeing and Rutherford-Boeing files, SuiteSparse bundles,
//! MATLAB's `.mat`, NumPy's `.npy`, SciPy's `.npz` and PETSc's binary files, plain or compressed with
//! gzip, bzip2, xz or Zstandard. Vectors may also be plain text or CSV. The content decides the
//! format, not the name; only bare lists of entries need a [`Format`]. Of a file with several
//! arrays, a path like `model.mat:K` chooses one. Large Matrix Market files are parsed on the
//! current rayon pool, and the result does not depend on its size.
//!
//! Where a reader had to choose, [`Columns::notes`] and [`MatrixFile::notes`] say what it took.
//!
//! ```
//! use spgsolve::io::{MatrixFile, read_vectors_from};
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n";
//! let a = MatrixFile::from_reader(text.as_bytes(), "A.mtx")?.matrix;
//! assert_eq!(a.data(), [4.0, 1.0, 1.0, 3.0]);
//!
//! let b = read_vectors_from("load\n6\n7\n".as_bytes(), "b.csv", a.rows())?;
//! assert_eq!(b.column(0), [6.0, 7.0]);
//! # Ok::<(), spgsolve::io::ReadError>(())
//! ```

mod arrays;
mod assemble;
mod bundle;
mod columns;
mod contents;

mod error;
mod gather;
mod harwell_boeing;
mod listing;
mod market;
mod memory;
mod number;
mod parse;
mod read;
mod unsupported;

#[cfg(feature = "mpi")]
mod shares;
mod stream;
mod table;

mod write;

pub use columns::Columns;
pub use error::ReadError;
pub use listing::Format;
pub use read::{
    MatrixFile, read_bounds, read_bounds_from, read_bounds_with_notes, read_bounds_with_notes_from,
    read_matrix, read_vectors, read_vectors_from,
};
#[cfg(feature = "mpi")]
pub use shares::Shares;
pub use write::{write_matrix, write_vectors, write_vectors_csv, write_vectors_npy};
