//! When to verify, when to give up, and why.

mod null;
mod rule;
mod tether;
mod watch;

pub(crate) use self::{
    null::is_null,
    rule::{ScaledResidual, StopRule},
    tether::{Extent, Tether},
    watch::{Reason, Watch},
};
