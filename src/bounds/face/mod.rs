//! The active-set search that `auto` runs under bounds, after the GPCG method of Moré and Toraldo,
//! SIAM J. Optim. 1 (1991).
//!
//! Projected spectral steps find the active set. A run of conjugate gradients then minimises over
//! the free variables, which form a face of the box, with multigrid once that is cheaper. Unlike
//! GPCG's, these runs ignore the bounds of the free variables. A run ends when the free gradient is
//! small beside the violation of the active set. The iterate is then projected on the box, and the
//! projected steps resume. If this stalls and a Cholesky factor is cheap, an interior-point method
//! finds the active set.
//!
//! A rule that the user has named takes both the projected steps and those of the runs. Its runs
//! begin only once multigrid is worth its cost, and it never gets a factor.

mod accelerators;
mod conjugate;
mod interior;
mod preconditioner;
mod search;
mod spectral;
mod transition;
mod watchdog;

pub(super) use self::search::FaceSearch;
