//! When to verify, when to give up, and why.

mod null;
mod watch;

pub(crate) use self::{
    null::seems_inconsistent,
    watch::{Reason, Watch},
};
