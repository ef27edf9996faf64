//! Leaving the interpreter to solve, and going back into it for the user's functions.

use std::{
    ops::ControlFlow,
    panic::{self, AssertUnwindSafe},
    time::{Duration, Instant},
};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::{
    exceptions::{PyMemoryError, PyValueError},
    prelude::*,
};
use spgsolve::Error;

use crate::report::Progress;

pyo3::import_exception!(numpy.linalg, LinAlgError);

/// Taking the GIL can mean a wait of 5 ms, so Ctrl-C is not looked for at every step.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let text = error.to_string();
    match error {
        Error::NotSymmetric { .. }
        | Error::OneTriangle
        | Error::NotPositiveDefinite(_)
        | Error::PreconditionerNotPositiveDefinite => LinAlgError::new_err(text),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(text),
        _ => PyValueError::new_err(text),
    }
}

/// Runs `work` without the GIL, and catches the exceptions that `attached` sends.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    match py.detach(|| panic::catch_unwind(AssertUnwindSafe(work))) {
        Ok(result) => result.map_err(exception),
        Err(payload) => match payload.downcast::<PyErr>() {
            Ok(raised) => Err(*raised),
            Err(other) => panic::resume_unwind(other),
        },
    }
}

/// Runs `call` with the GIL. A product cannot return an error, so an exception unwinds, silently,
/// to [`detached`].
fn attached<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    Python::attach(call).unwrap_or_else(|raised| panic::resume_unwind(Box::new(raised)))
}

/// `function` maps a vector to a contiguous one of the same length.
pub fn product(function: Py<PyAny>) -> impl FnMut(&[f64], &mut [f64]) + Send {
    move |x, y| {
        attached(|py| {
            let result = function.bind(py).call1((PyArray1::from_slice(py, x),))?;
            y.copy_from_slice(result.extract::<PyReadonlyArray1<f64>>()?.as_slice()?);
            Ok(())
        });
    }
}

/// Looks for Ctrl-C, and stops when `callback(progress)` is true.
pub fn on_step(
    callback: Option<&Py<PyAny>>,
) -> impl FnMut(&spgsolve::Progress) -> ControlFlow<()> + Send {
    let mut polled = Instant::now();
    move |step| {
        if polled.elapsed() >= SIGNAL_INTERVAL {
            attached(|py| py.check_signals());
            polled = Instant::now();
        }
        let stops = callback.is_some_and(|callback| {
            attached(|py| {
                callback
                    .bind(py)
                    .call1((Progress::from(step),))?
                    .is_truthy()
            })
        });
        if stops {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Calls `callback` with a copy of `x`, which it may keep.
pub fn show_iterate(callback: &Py<PyAny>, x: &[f64]) {
    attached(|py| callback.call1(py, (PyArray1::from_slice(py, x),)).map(drop));
}
