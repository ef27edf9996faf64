//! What a preconditioner expects to cost, before it is built.
//!
//! Every cost is counted work, in the units of `Sell::work`, and never a time, so that a solve
//! takes the same path on any machine. The constants are fitted to grids, meshes and structures of
//! 1e4 to 1e6 unknowns.

use crate::system::ScaledMatrix;

/// The size of a system.
pub(crate) struct ProblemSize {
    pub rows: f64,
    pub entries: f64,
    /// One product with Â.
    pub product: f64,
    /// One iteration with Jacobi.
    pub step: f64,
}

impl ProblemSize {
    pub fn of(a: ScaledMatrix<'_>) -> Self {
        let own = [a.rows.count(), a.rows.values.len(), a.packed.work()];
        let [rows, entries, product] = a.rows.comm().sum(own.map(|count| count as f64));
        Self {
            rows,
            entries,
            product,
            step: product + 6.0 * rows,
        }
    }

    /// Nothing can be built for less.
    pub fn least_set_up(&self) -> f64 {
        100.0 * self.entries
    }
}

/// How well a preconditioner suits a matrix, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Suitability {
    /// It solves any matrix at once.
    Exact,
    /// It is made for this kind of matrix.
    Special,
    /// It does well on this kind of matrix, whose trouble is all local.
    Local,
    /// It helps somewhat on any matrix.
    General,
    /// It may not help at all.
    LastResort,
    /// It solves each rank's own block, and does nothing between them.
    Blockwise,
}

/// The work of building a preconditioner and finishing a solve with it.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub set_up: f64,
    /// For each factor of e by which the residual has still to fall.
    pub per_distance: f64,
    /// For each iteration that is still needed without it.
    pub per_iteration: f64,
}
