//! The caller's way to stop a long call.

use std::{
    ffi::{c_int, c_void},
    ops::ControlFlow,
};

/// Returns other than 0 to end the library's call with `SPGSOLVE_INTERRUPTED`.
pub type Interrupt = Option<unsafe extern "C" fn(data: *mut c_void) -> c_int>;

#[derive(Clone, Copy, Default)]
pub struct Listener(Option<(unsafe extern "C" fn(*mut c_void) -> c_int, *mut c_void)>);

impl Listener {
    /// # Safety
    ///
    /// `interrupt` can be called with `data` for as long as this or a copy is in use.
    pub unsafe fn new(interrupt: Interrupt, data: *mut c_void) -> Self {
        Self(interrupt.map(|interrupt| (interrupt, data)))
    }

    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        let Some((interrupt, data)) = self.0 else {
            return work();
        };
        // SAFETY: the contract of `new`.
        let ask = || match unsafe { interrupt(data) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        };
        spgsolve::interruptible(ask, work)
    }
}
