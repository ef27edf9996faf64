//! The guard that catches the early exit of a set-up, and the functions that cause one.

use std::{
    any::Any,
    panic::{self, AssertUnwindSafe},
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::{memory_budget::MemoryBudget, scoped::Scoped, stop_callback::is_asked_to_stop};
use crate::kernel::with_default_fenv;

thread_local!(pub(super) static CURRENT: Scoped<Attempt> = const { Scoped::new() });

/// Why a set-up ended early.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EarlyExit {
    /// An allocation of this many bytes was refused.
    OutOfMemory(usize),
    /// The caller's callback asked for a stop.
    Interrupted,
    /// The set-up failed on the rank with this number.
    RankFailed(usize),
}

/// What the threads of one set-up share.
#[derive(Default)]
pub(super) struct Attempt {
    is_over: AtomicBool,
    /// The first reason to end the set-up, which may be a panic of the stop callback.
    cause: Mutex<Option<Result<EarlyExit, Box<dyn Any + Send>>>>,
    memory_budget: MemoryBudget,
}

/// The payload of the unwinding. It has no size, so it needs no memory.
struct Unwinding;

impl Attempt {
    #[cold]
    fn end(&self, cause: Result<EarlyExit, Box<dyn Any + Send>>) -> ! {
        (self.cause.lock().unwrap_or_else(PoisonError::into_inner)).get_or_insert(cause);
        self.is_over.store(true, Relaxed);
        panic::resume_unwind(Box::new(Unwinding))
    }

    #[inline(never)]
    fn checkpoint(&self) {
        if self.is_over.load(Relaxed) {
            panic::resume_unwind(Box::new(Unwinding));
        }
        match panic::catch_unwind(|| outside_attempt(is_asked_to_stop)) {
            Ok(false) => {}
            Ok(true) => self.end(Ok(EarlyExit::Interrupted)),
            Err(payload) => self.end(Err(payload)),
        }
    }
}

/// Runs a set-up in the default floating-point environment, and catches its early exit. If panics
/// abort, a set-up that has begun runs to its end.
pub(crate) fn attempt<T>(set_up: impl FnOnce() -> T) -> Result<T, EarlyExit> {
    let (mut set_up, mut result) = (Some(set_up), None);
    run_guarded(&mut || result = set_up.take().map(|set_up| set_up()))?;
    Ok(result.expect("the set-up has run to its end"))
}

/// The part of [`attempt`] that is not generic, and so is compiled once.
fn run_guarded(set_up: &mut dyn FnMut()) -> Result<(), EarlyExit> {
    if outside_attempt(is_asked_to_stop) {
        return Err(EarlyExit::Interrupted);
    }
    let set_up = || with_default_fenv(set_up);
    if !cfg!(panic = "unwind") {
        set_up();
        return Ok(());
    }
    let attempt = Attempt::default();
    let held = || CURRENT.with(|current| current.hold(Some(&attempt), set_up));
    panic::catch_unwind(AssertUnwindSafe(held)).map_err(|payload| {
        let cause = attempt.cause.into_inner();
        match cause.unwrap_or_else(PoisonError::into_inner) {
            Some(Ok(exit)) if payload.is::<Unwinding>() => exit,
            Some(Err(callback_panic)) => panic::resume_unwind(callback_panic),
            _ => panic::resume_unwind(payload),
        }
    })
}

/// Runs a user's code from within a set-up, in such a way that an early exit never unwinds through
/// that code.
pub(crate) fn outside_attempt<T>(work: impl FnOnce() -> T) -> T {
    CURRENT.with(|current| current.hold(None, work))
}

#[inline]
fn if_attempting(action: impl FnOnce(&Attempt)) {
    CURRENT.with(|current| current.read(|attempt| attempt.map(action)));
}

/// Ends the set-up here if the caller has asked for a stop, or if another of its threads has ended
/// it. Outside a set-up this does nothing.
#[inline]
pub(crate) fn checkpoint() {
    if_attempting(Attempt::checkpoint);
}

/// A [`checkpoint`] at every 256th `turn` of a loop, which is cheap enough for a loop over rows.
#[inline(always)]
pub(crate) fn checkpoint_at(turn: usize) {
    #[cold]
    #[inline(never)]
    fn out_of_line() {
        checkpoint();
    }
    if turn.is_multiple_of(256) {
        out_of_line();
    }
}

/// Charges `bytes` that the set-up is about to allocate, and ends it if they exceed its budget.
pub(crate) fn charge(bytes: usize) {
    if_attempting(|attempt| {
        attempt.checkpoint();
        if !attempt.memory_budget.take(bytes) {
            attempt.end(Ok(EarlyExit::OutOfMemory(bytes)));
        }
    });
}

pub(crate) fn refund(bytes: usize) {
    if_attempting(|attempt| attempt.memory_budget.give_back(bytes));
}

/// Ends the set-up because an allocation of `bytes` failed. It returns only outside a set-up.
pub(crate) fn exit_out_of_memory(bytes: usize) {
    if_attempting(|attempt| attempt.end(Ok(EarlyExit::OutOfMemory(bytes))));
}

/// Ends the set-up because it failed on `rank`. If panics abort, that ends the whole MPI job.
pub(crate) fn exit_after_rank_failure(rank: usize) -> ! {
    if_attempting(|attempt| attempt.end(Ok(EarlyExit::RankFailed(rank))));
    panic!("rank {rank} has failed during a set-up");
}
