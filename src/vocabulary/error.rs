//! Why a system was refused.

use super::report::Solution;

/// Why a system could not be set up or solved.
///
/// Running out of iterations or precision is no error for a solver: it returns
/// the best iterate, and the [`Status`](crate::Status) says so.
///
/// Rows and columns in these fields count from 0. Messages count from 1, as matrix files do, unless
/// they come from [`zero_based_message`](Self::zero_based_message).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arrays do not describe a square matrix, or a vector has the wrong length.
    #[error("{0}")]
    InvalidShape(String),

    /// A number is NaN or infinite, or a lower bound lies above its upper bound.
    #[error("{0}")]
    InvalidValue(String),

    /// An option is out of range, or cannot be combined with the system or another option.
    #[error("{0}")]
    InvalidOption(String),

    /// Two mirrored entries differ by more than rounding.
    #[error(
        "the matrix is not symmetric: entry ({i}, {j}) is {value:?} but entry ({j}, {i}) is \
         {mirrored:?}; use a solver for general systems, such as GMRES or LU",
        i = row + 1, j = column + 1
    )]
    #[non_exhaustive]
    NotSymmetric {
        /// The first such entry's row.
        row: usize,
        /// Its column.
        column: usize,
        /// Its value.
        value: f64,
        /// The value with row and column exchanged.
        mirrored: f64,
    },

    /// All entries off the diagonal lie on one side of it.
    #[error("the matrix holds only one triangle; give both, or use `Matrix::mirror`")]
    OneTriangle,

    /// The matrix has a negative eigenvalue. The text gives the evidence.
    #[error(
        "the matrix is not positive definite: {0}; check its sign and assembly, or use a solver \
         for indefinite systems, such as MINRES or LDLᵀ"
    )]
    NotPositiveDefinite(String),

    /// A user's [`Preconditioner`](crate::Preconditioner) gave rᵀM⁻¹r ≤ 0, or NaN.
    #[error(
        "the preconditioner is not positive definite: rᵀM⁻¹r was not positive; check its sign \
         and symmetry, or use a built-in one"
    )]
    PreconditionerNotPositiveDefinite,

    /// The system would not give the memory that the set-up needs.
    #[error("not enough memory: the set-up needs at least {} MB more", bytes.div_ceil(1_000_000))]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the refused request.
        bytes: usize,
    },

    /// The closure given to [`interruptible`](crate::interruptible) stopped the set-up.
    #[error("the set-up was interrupted")]
    Interrupted,

    /// [`solve`](crate::solve) ended short of the tolerance. This holds its best iterate.
    #[error("{}", .0.report)]
    NotConverged(Box<Solution>),
}

/// Checks that `vector`, called `name`, has `n` entries.
pub(crate) fn ensure_length(name: &str, vector: &[f64], n: usize) -> Result<(), Error> {
    if vector.len() == n {
        return Ok(());
    }
    Err(Error::InvalidShape(format!(
        "{name} has {} entries, but the matrix has {n} rows",
        vector.len()
    )))
}
