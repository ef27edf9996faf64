//! When to verify, when to give up, and why.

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
