//! A scoped thread-local: a reference that a thread can reach from anywhere inside one call.

use std::{cell::Cell, ptr};

/// A slot for the reference, to be declared in a `thread_local!`.
pub(super) struct Scoped<T>(Cell<*const T>);

impl<T> Scoped<T> {
    pub const fn new() -> Self {
        Self(Cell::new(ptr::null()))
    }

    /// Holds `value` while `work` runs, and afterwards what it held before.
    pub fn hold<R>(&self, value: Option<&T>, work: impl FnOnce() -> R) -> R {
        struct Restore<'s, T>(&'s Scoped<T>, *const T);
        impl<T> Drop for Restore<'_, T> {
            fn drop(&mut self) {
                self.0.0.set(self.1);
            }
        }
        let held = value.map_or(ptr::null(), ptr::from_ref);
        let _restore = Restore(self, self.0.replace(held));
        work()
    }

    #[inline]
    pub fn read<R>(&self, reader: impl FnOnce(Option<&T>) -> R) -> R {
        // SAFETY: a pointer is here only during the `hold` that borrows its value, and that call
        // is further up this thread's stack, so it outlasts `reader`.
        reader(unsafe { self.0.get().as_ref() })
    }
}
