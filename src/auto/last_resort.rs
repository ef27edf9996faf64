//! When a spectral rule gives way to a Cholesky factor.
//!
//! A rule that the user has named should do the work, with the mat-vec as its only expensive kernel.
//! So the factor is deferred, however cheap it is, until one of these holds:
//!
//! - The best other preconditioner is predicted to pass a limit of the solve, or has nearly reached
//!   one, or has stagnated. The factor is then taken if it was ever the cheapest candidate.
//! - That preconditioner is predicted to need more than [`LONG_SOLVE`] multiplications, and more
//!   than [`ADVANTAGE`] times the factor's work.

use crate::iterate::Allowance;

const LONG_SOLVE: f64 = 2e9;
const ADVANTAGE: f64 = 10.0;

/// The work that is left if the preconditioner stays as it is.
#[derive(Clone, Copy)]
pub(super) struct RemainingWork {
    /// The iterations of the current solve.
    pub iterations: f64,
    /// The work of this solve, and of those that are expected to follow.
    pub total: f64,
}

/// The most that a factor may cost now, or 0 if it stays deferred. `deferred_ceiling` is the cost
/// below which it would have been chosen already, and `remaining` the latest prediction, if this
/// step has made one.
pub(super) fn ceiling(
    allowance: Allowance,
    remaining: Option<RemainingWork>,
    deferred_ceiling: f64,
) -> f64 {
    let passes_limit = allowance.is_nearly_spent
        || remaining.is_some_and(|remaining| remaining.iterations > allowance.iterations);
    let for_limit = if passes_limit { deferred_ceiling } else { 0.0 };
    match remaining {
        Some(RemainingWork { total, .. }) if total > LONG_SOLVE => for_limit.max(total / ADVANTAGE),
        _ => for_limit,
    }
}
