//! Leaving the interpreter to solve, and going back into it for the user's functions.

use std::{
    ops::ControlFlow,
    panic::{self, AssertUnwindSafe},
    sync::{Mutex, MutexGuard, TryLockError},
};

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::{
    exceptions::{PyMemoryError, PyRuntimeError, PyValueError},
    prelude::*,
    sync::PyOnceLock,
    types::PyBool,
};
use spgsolve::Error;

use crate::{
    exit::{self, call},
    report::Progress,
};

pyo3::import_exception!(numpy.linalg, LinAlgError);

pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let text = match error {
        Error::OneTriangle => "the matrix holds only one triangle; give both, or name it with \
                               triangle=\"lower\" or \"upper\""
            .into(),
        _ => error.zero_based_message(),
    };
    let text = text.replace("the option `negate`", "negate=True");
    match error {
        Error::NotSymmetric { .. }
        | Error::OneTriangle
        | Error::NotPositiveDefinite(_)
        | Error::PreconditionerNotPositiveDefinite => LinAlgError::new_err(text),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(text),
        _ => PyValueError::new_err(text),
    }
}

/// It never waits: a callback that uses its own solver would wait for ever.
pub fn lock<'a, T>(object: &'a Mutex<T>, name: &str) -> PyResult<MutexGuard<'a, T>> {
    object.try_lock().map_err(|error| {
        PyRuntimeError::new_err(match error {
            TryLockError::WouldBlock => format!("this {name} is busy; give each thread its own"),
            TryLockError::Poisoned(_) => {
                format!("this {name} met an internal error; make a new one")
            }
        })
    })
}

/// Runs `work` without the GIL, looks for Ctrl-C meanwhile, and catches the exceptions that `attached` sends.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let look_for_signals = || {
        attached(|py| py.check_signals());
        ControlFlow::Continue(())
    };
    let work = || spgsolve::interruptible(look_for_signals, work);
    let caught = || panic::catch_unwind(AssertUnwindSafe(work));
    // A finaliser may solve while the interpreter exits, and could then not attach again.
    let outcome = if exit::has_begun(py) {
        caught()
    } else {
        py.detach(caught)
    };
    match outcome {
        Ok(result) => result.map_err(exception),
        Err(payload) => match payload.downcast::<PyErr>() {
            Ok(raised) => Err(*raised),
            Err(other) => panic::resume_unwind(other),
        },
    }
}

/// Runs `work` with the GIL. A product cannot return an error, so an exception unwinds, silently,
/// to [`detached`].
fn attached<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    exit::attach(work).unwrap_or_else(|raised| panic::resume_unwind(Box::new(raised)))
}

/// A copy of `values`. `PyArray1::from_slice` would panic where this raises `MemoryError`.
pub fn array_of<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyArray1<f64>>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let array = call(EMPTY.import(py, "numpy", "empty")?, values.len())?;
    let array = array.cast_into::<PyArray1<f64>>()?;
    array.readwrite().as_slice_mut()?.copy_from_slice(values);
    Ok(array)
}

/// `function` maps a vector to a contiguous one of the same length.
pub fn product(function: Py<PyAny>) -> impl FnMut(&[f64], &mut [f64]) + Send {
    move |x, y| {
        attached(|py| {
            let result = call(function.bind(py), array_of(py, x)?)?;
            y.copy_from_slice(result.extract::<PyReadonlyArray1<f64>>()?.as_slice()?);
            Ok(())
        });
    }
}

/// Stops when `callback(progress)` is true.
pub fn on_step(
    callback: Option<&Py<PyAny>>,
) -> impl FnMut(&spgsolve::Progress) -> ControlFlow<()> + Send {
    move |step| {
        let stops = callback.is_some_and(|callback| {
            attached(|py| {
                let answer = call(callback.bind(py), Progress::from(step))?;
                // Its `__bool__` may be Python code too.
                call(&py.get_type::<PyBool>(), answer)?.is_truthy()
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
    attached(|py| call(callback.bind(py), array_of(py, x)?).map(drop));
}
