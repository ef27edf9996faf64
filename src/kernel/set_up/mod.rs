//! Set-ups that can end early: when memory runs out, or when the caller asks them to stop.
//!
//! Either unwinds, silently, from wherever it is met to the [`attempt`] around the set-up. So set-up
//! code needs only to keep what grows with the system in `Buffer`s, to call [`checkpoint_at`] in
//! long loops of its own, and to change the solver only after its last job and allocation.

mod allowance;
mod attempt;
mod available;
mod listener;
mod parts;
mod scoped;

pub(super) use self::{
    allowance::would_allow,
    attempt::{charge, end_as_others_have, give_up, refund},
    available::sharing_memory,
    parts::Parts,
};
pub(crate) use self::{
    attempt::{Halt, attempt, checkpoint, checkpoint_at, outside_attempt},
    listener::{is_asked_to_stop, listening},
};
#[cfg(test)]
pub(crate) use available::mock_control_group;
#[cfg(feature = "io")]
pub(crate) use available::{left_in_address_space, left_in_memory};

/// The items between two checkpoints of a pass that must vectorise.
pub(crate) const PIECE: usize = 1 << 16;
