//! Solves large sparse symmetric positive definite systems Ax = b, that is min ½xᵀAx − bᵀx, with or
//! without bounds on x. It also minimises smooth functions, and solves least-squares problems.
//!
//! ```
//! let a = spgsolve::problems::poisson_2d(100)?; // any sprs matrix
//! let b = vec![1.0; a.rows()];
//! let solution = spgsolve::solve(&a, &b)?;
//! assert!(solution.report.relative_residual <= 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - [`solve`] is the one-line call. A [`Solver`] is set up once, with [`Options`], and then solves
//!   many right-hand sides.
//! - A is a sparse matrix or a matrix-free [`Operator`]: see [`IntoSystem`].
//! - A [`Method`] is one of the spectral gradient rules of Dai, Huang and Liu and their relatives,
//!   or conjugate gradients. Your own is a [`step::StepRule`].
//!   The module [`paper`] puts it into the paper's tables.
//! - A [`Precond`] is Jacobi, FSAI, multigrid or a sparse Cholesky factor. Your own is a [`Preconditioner`].
//! - A [`CholeskyFactor`] gives the determinant, samples of a Gaussian, and entries of A⁻¹.
//! - [`minimize()`] and [`Minimizer`] take any smooth f with its gradient, and run the same rules.
//! - [`lstsq()`] and [`LeastSquares`] take a rectangular matrix, with weights, penalties and bounds.
//!
//! # Guarantees
//!
//! - [`Status::Converged`] is given only after b − Ax was computed afresh from A as it was given.
//! - x has the same bits for any number of threads and any [`Kernel`].
//! - The library never prints or exits, and answers bad input with an [`Error`], not a panic.
//!
//! # Features
//!
//! | feature | default | gives |
//! |---|---|---|
//! | `io` | yes | the module `io`: Matrix Market, Harwell-Boeing, MATLAB, NumPy and PETSc files |
//! | `cli` | yes | the program `spgsolve`; turn default features off to embed the library |
//! | `mpi` | no | `Matrix::from_local_rows`, `io::Shares`, and the program under `mpirun` |
//! | `faer`, `nalgebra` | no | the compressed matrices of faer and nalgebra-sparse as A |

// The paper's iteration is `iterate/spectral.rs`, and its stepsize rules are in `step/`.
// docs/architecture.md has the order in which these modules build on each other.
mod auto;
mod bounds;
mod cholesky;
mod cholesky_factor;
#[cfg(feature = "io")]
pub mod io;
mod iterate;
mod kernel;
mod lanczos;
mod lstsq;
mod minimize;
mod operator;
mod packed_matrix;
pub mod paper;
mod precond;
pub mod problems;
mod solver;
pub mod step;
mod stop;
mod system;
mod vocabulary;

pub use bounds::Bound;
pub use cholesky_factor::CholeskyFactor;
pub use kernel::{Kernel, default_threads};
pub use lanczos::largest_eigenvalue;
pub use lstsq::{DesignMatrix, LeastSquares, lstsq};
pub use minimize::{Minimizer, Minimum, minimize};
/// The version of the `mpi` crate whose communicators this crate takes.
#[cfg(feature = "mpi")]
pub use mpi;
pub use operator::{FnOperator, Index, IntoSystem, Matrix, Operator, Triangle};
pub use packed_matrix::PackedMatrix;
pub use precond::Preconditioner;
pub use solver::{Options, RelativeTo, Solver, solve};
/// The version of sprs whose matrices this crate takes and returns.
pub use sprs;
pub use step::method::Method;
pub use vocabulary::{
    CsrMatrix, Error, Note, Precond, Progress, Report, Solution, Stage, Status, interruptible,
};
