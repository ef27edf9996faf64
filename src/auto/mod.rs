//! The automatic choice of a preconditioner.
//!
//! A solve starts with Jacobi. From the fifth iteration on, `forecast.rs` extrapolates its
//! convergence. The work that is left is compared with that of building and using another
//! preconditioner, as `cost_model.rs` predicts it. If one is cheaper, it is built, and the solve
//! continues from the same x. The candidates are the Cholesky factor and a first choice among the
//! others:
//!
//! | matrix | first choice | second choice |
//! |---|---|---|
//! | rows that sum to about zero, a dominant diagonal, at most 15% positive couplings, or given coordinates or near-null vectors | multigrid | FSAI |
//! | any other | FSAI | multigrid |
//!
//! An operator of fourth order with a sizeable least eigenvalue counts as "any other".
//!
//! After a change, the observed convergence decides:
//!
//! - The factor is taken as soon as it costs less than the work that is left.
//! - The second choice gets a trial once the first has cost ten of its set-ups, and is predicted to
//!   cost as much again. If it converges more slowly for its work, the first choice returns for
//!   good.
//! - For a distributed matrix, block Jacobi with Cholesky gets a trial by the same rule, even while
//!   Jacobi runs.
//!
//! Under a spectral rule the factor is a last resort, as `last_resort.rs` describes.
//!
//! The prediction counts all right-hand sides that the user has announced. Work is counted and
//! never timed, so a solve takes the same path on any machine.

mod candidate;
mod candidates;
mod cholesky_estimator;
mod cost_model;
mod distributed;
mod estimator;
mod expected_use;
mod fill_forecast;
mod forecast;
mod last_resort;
mod operator_order;
mod selector;
mod staleness;
mod step_down;

pub(crate) use self::{
    cholesky_estimator::{FREE_BYTES, factor_within},
    cost_model::Suitability,
    expected_use::ExpectedUse,
    selector::Selector,
    staleness::Staleness,
    step_down::JacobiTrial,
};
