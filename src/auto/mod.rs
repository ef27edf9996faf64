//! What to run next, from costs and convergence. Work is counted and never timed, so a solve takes
//! the same path on any machine.

mod candidate;
mod forecast;
mod need;
mod offers;
mod pilot;

pub(crate) use self::{need::Need, pilot::Pilot};
