//! Set-ups that can end early: when memory runs out, or when the caller asks them to stop.
//!
//! In both cases the stack unwinds, without a panic message, to the [`attempt()`] around the set-up.
//! So set-up code has only three duties: to keep the arrays that grow with the system in `Buffer`s,
//! to call [`checkpoint_at`] in its own long loops, and to change the solver only after its last
//! parallel loop and its last allocation.

mod attempt;
mod available;
mod memory_budget;
mod parallel_job;
mod scoped;
mod stop_callback;

pub(crate) use self::{
    attempt::{EarlyExit, attempt, checkpoint, checkpoint_at, outside_attempt},
    available::sharing_memory,
    stop_callback::{is_asked_to_stop, with_stop_callback},
};
pub(super) use self::{
    attempt::{charge, exit_after_rank_failure, exit_out_of_memory, refund},
    memory_budget::would_allow,
    parallel_job::ParallelJob,
};
#[cfg(test)]
pub(crate) use available::mock_control_group;
#[cfg(feature = "io")]
pub(crate) use available::{left_in_address_space, left_in_memory};

/// The number of items between two checkpoints, for a loop that must vectorise and so cannot check
/// in every turn.
pub(crate) const PIECE: usize = 1 << 16;
