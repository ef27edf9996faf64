//! Polls the caller's callback, at intervals and on the caller's thread, for a request to stop.

use std::{
    cell::Cell,
    ops::ControlFlow,
    ptr::{self, NonNull},
    time::{Duration, Instant},
};

use super::scoped::Scoped;

thread_local!(static INNERMOST: Scoped<StopCallback> = const { Scoped::new() });

type StopFn<'a> = dyn FnMut() -> ControlFlow<()> + 'a;

struct StopCallback {
    ask: NonNull<StopFn<'static>>,
    interval: Duration,
    /// When the current interval began. It is `None` until the first poll, so that most calls never
    /// read the clock.
    waits_since: Cell<Option<Instant>>,
    wants_stop: Cell<bool>,
    outer: *const StopCallback,
}

/// Runs `work`, during which [`is_asked_to_stop`] calls `ask` at most once in each `interval`. Also
/// returns whether `ask` has answered `Break`, after which it is not called again.
#[inline]
pub(crate) fn with_stop_callback<T>(
    interval: Duration,
    ask: &mut StopFn<'_>,
    work: impl FnOnce() -> T,
) -> (T, bool) {
    INNERMOST.with(|innermost| {
        let stop_callback = StopCallback {
            // SAFETY: only the lifetime changes, and the callback is dropped with this call.
            ask: unsafe {
                std::mem::transmute::<NonNull<StopFn<'_>>, NonNull<StopFn<'static>>>(ask.into())
            },
            interval,
            waits_since: Cell::new(None),
            wants_stop: Cell::new(false),
            outer: innermost.read(|outer| outer.map_or(ptr::null(), ptr::from_ref)),
        };
        let result = innermost.hold(Some(&stop_callback), work);
        (result, stop_callback.wants_stop.get())
    })
}

pub(super) fn has_stop_callback() -> bool {
    INNERMOST.with(|innermost| innermost.read(|stop_callback| stop_callback.is_some()))
}

/// Whether any callback on this thread has asked for a stop.
#[inline]
pub(crate) fn is_asked_to_stop() -> bool {
    INNERMOST.with(|innermost| {
        innermost.read(|stop_callback| {
            // A callback may itself call a solver, which must not call that callback again.
            stop_callback.is_some_and(|stop_callback| innermost.hold(None, || stop_callback.poll()))
        })
    })
}

impl StopCallback {
    fn poll(&self) -> bool {
        if !self.wants_stop.get() && self.is_due() {
            // SAFETY: `with_stop_callback` still borrows the closure, and no call of it can reach this one,
            // because the thread has no callback meanwhile.
            let flow = unsafe { (*self.ask.as_ptr())() };
            self.wants_stop.set(flow.is_break());
            self.waits_since.set(Some(Instant::now()));
        }
        // SAFETY: the call that installed the outer callback encloses the call that installed this
        // one.
        self.wants_stop.get() || unsafe { self.outer.as_ref() }.is_some_and(Self::poll)
    }

    fn is_due(&self) -> bool {
        let now = Instant::now();
        let since = self.waits_since.get().unwrap_or(now);
        self.waits_since.set(Some(since));
        now - since >= self.interval
    }
}
