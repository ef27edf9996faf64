//! The preconditioners that can be asked for. `precond/catalog.rs` says what each one is.

/// The choice of preconditioner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precond {
    /// Starts with Jacobi, and moves to a stronger one when the convergence seen says that it pays.
    #[default]
    Auto,
    /// None: the iteration of the paper.
    None,
    /// The diagonal of A. It is folded into the matrix, and costs nothing to apply.
    Jacobi,
    /// A factorised sparse approximate inverse. It exists for every positive definite matrix.
    /// Across ranks, it is that of each rank's own block.
    Fsai,
    /// Aggregation multigrid, for matrices like those of diffusion, networks and solid elasticity.
    Amg,
    /// In a report, a user's [`Preconditioner`](crate::Preconditioner). It cannot be chosen by name.
    Custom,
    /// A sparse Cholesky factor, for matrices that have a sparse one: plates, frames, trees, 2D.
    /// Across ranks, it is that of each rank's own block.
    Cholesky,
    /// [`Cholesky`](Self::Cholesky) if the factor takes at most 1 GB or ten times the matrix, so that
    /// even the tiniest entries of x are as good as a direct solver's. Otherwise, and for an operator,
    /// under bounds or across ranks, it is [`Auto`](Self::Auto).
    Direct,
}
