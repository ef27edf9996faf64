//! Threads that are still solving when the interpreter exits.
//!
//! Before Python 3.14, a daemon thread that then asks for the GIL is ended by `pthread_exit`, whose
//! unwinding aborts the process when it meets Rust's frames. Here such a thread sleeps for good
//! instead, as it does in later versions.

#![allow(unsafe_code)]

use std::{hint::black_box, mem, thread};

use pyo3::{
    ffi::{self, PyObject},
    prelude::*,
};

/// Whether the interpreter is shutting down. Only the thread that does that can hold the GIL then.
pub fn has_begun(_: Python<'_>) -> bool {
    // SAFETY: it may be called at any time.
    unsafe { ffi::Py_IsInitialized() == 0 }
}

/// Runs `work` with the GIL, or never returns if the interpreter has gone.
pub fn attach<T>(work: impl FnOnce(Python<'_>) -> T) -> T {
    Python::try_attach(work).unwrap_or_else(|| hang())
}

/// `function(argument)`, during which Python code may give up the GIL and not get it back.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    argument: impl IntoPyObject<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    type Unwinding = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
    struct HangOnUnwind;
    impl Drop for HangOnUnwind {
        fn drop(&mut self) {
            hang()
        }
    }

    let py = function.py();
    let arguments = (argument,).into_pyobject(py)?;
    // SAFETY: the two types differ only in whether the call may unwind. The GIL is held, both
    // objects are alive, and the result is a new reference, or null with an exception set.
    unsafe {
        // PyO3 declares that the function never unwinds, which the optimiser must not see.
        let call = mem::transmute::<Call, Unwinding>(black_box(ffi::PyObject_CallObject as Call));
        let guard = HangOnUnwind;
        let result = call(function.as_ptr(), arguments.as_ptr());
        mem::forget(guard);
        Bound::from_owned_ptr_or_err(py, result)
    }
}

fn hang() -> ! {
    loop {
        thread::park();
    }
}
