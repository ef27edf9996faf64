//! Turns a set-up that ended early, by a stop or a lack of memory, into a public error.

use std::{borrow::Cow, convert::identity, ops::ControlFlow, time::Duration};

use super::error::Error;
use crate::kernel::{self, EarlyExit, PIECE, with_host_fenv};

/// Asking whether to stop may be slow: Python waits up to 5 ms for its lock.
const ASKING_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `work`, and lets `ask` stop the set-ups and solves that it does on this thread.
///
/// Those call `ask` on this thread about every 50 ms, so short work never does. After a `Break`,
/// making a matrix or making or changing a solver fails with [`Error::Interrupted`], and a solve ends
/// as [`Status::Interrupted`](crate::Status::Interrupted). If the program is built with
/// `panic = "abort"`, a set-up that has begun runs to its end first.
///
/// ```
/// use std::{ops::ControlFlow, sync::atomic::{AtomicBool, Ordering::Relaxed}};
/// use spgsolve::{Options, Precond, Solver};
///
/// static CANCELLED: AtomicBool = AtomicBool::new(false);
///
/// let a = spgsolve::problems::poisson_2d(100)?;
/// let solver = spgsolve::interruptible(
///     || if CANCELLED.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) },
///     || Solver::new(&a, &Options::new().precond(Precond::Amg)),
/// )?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn interruptible<T>(mut ask: impl FnMut() -> ControlFlow<()>, work: impl FnOnce() -> T) -> T {
    kernel::with_stop_callback(ASKING_INTERVAL, &mut || with_host_fenv(&mut ask), work).0
}

/// Runs a set-up, in which a refused allocation or the caller's stop becomes an error.
pub(crate) fn attempt<T>(set_up: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    kernel::attempt(set_up).map_err(halted)?
}

pub(super) fn halted(halt: EarlyExit) -> Error {
    match halt {
        EarlyExit::OutOfMemory(bytes) => Error::OutOfMemory { bytes },
        EarlyExit::Interrupted | EarlyExit::RankFailed(_) => Error::Interrupted,
    }
}

/// If panics abort, a refused allocation would abort too. In such a program, this checks beforehand
/// that an estimate of the memory is available.
pub(crate) fn ensure_memory(bytes: usize) -> Result<(), Error> {
    let is_possible = isize::try_from(bytes).is_ok();
    if is_possible && (cfg!(panic = "unwind") || kernel::could_take(bytes)) {
        return Ok(());
    }
    Err(Error::OutOfMemory { bytes })
}

/// An ordinary `Vec` with room for `len` items, for where a `Buffer` will not do.
pub(crate) fn reserved<T>(len: usize) -> Result<Vec<T>, Error> {
    kernel::try_vec(len).ok_or(Error::OutOfMemory {
        bytes: len.saturating_mul(size_of::<T>()),
    })
}

/// The `items`, each converted, in an ordinary `Vec`.
pub(crate) fn converted<I: Copy, T>(
    items: &[I],
    convert: impl Fn(I) -> T,
) -> Result<Vec<T>, Error> {
    let mut all = reserved(items.len())?;
    for piece in items.chunks(PIECE) {
        kernel::checkpoint();
        all.extend(piece.iter().map(|&item| convert(item)));
    }
    Ok(all)
}

/// Like `into_owned`, but with an error if memory is short.
pub(crate) fn owned<T: Copy>(items: Cow<'_, [T]>) -> Result<Cow<'static, [T]>, Error> {
    match items {
        Cow::Borrowed(items) => converted(items, identity).map(Cow::Owned),
        Cow::Owned(items) => Ok(items.into()),
    }
}

/// `len` zeros in an ordinary `Vec`, whose pages are already mapped.
pub(crate) fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>, Error> {
    let mut all = reserved(len)?;
    while all.len() < len {
        kernel::checkpoint();
        all.resize(len.min(all.len() + PIECE), T::default());
    }
    Ok(all)
}
