//! The tests of convergence and of stagnation, and when to compute the true residual for them.

mod drift_guard;
mod monitor;
mod null;
mod rule;

pub(crate) use self::{
    drift_guard::{DriftGuard, Extent},
    monitor::{Reason, ResidualMonitor},
    null::is_null,
    rule::{ScaledResidual, StopRule},
};
