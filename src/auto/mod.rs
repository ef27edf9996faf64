//! What to run next, from costs and convergence. Work is counted and never timed, so a solve takes
//! the same path on any machine.

mod candidate;
mod candidates;
mod expected_use;
mod forecast;
mod selector;

pub(crate) use self::{expected_use::ExpectedUse, selector::Selector};
