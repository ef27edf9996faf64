//! What to run next, from costs and convergence. Work is counted and never timed, so a solve takes
//! the same path on any machine.

mod candidate;
mod candidates;
mod cholesky_estimator;
mod cost_model;
mod estimator;
mod expected_use;
mod fill_forecast;
mod forecast;
mod selector;

pub(crate) use self::{
    cholesky_estimator::{FREE_BYTES, factor_within},
    cost_model::Suitability,
    expected_use::ExpectedUse,
    selector::Selector,
};
