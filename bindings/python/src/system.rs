//! What a solver is made from.

use std::time::Duration;

use numpy::{Element, PyReadonlyArray1};
use pyo3::{exceptions::PyValueError, prelude::*};
use spgsolve::{Index, Matrix};

use crate::calls::{detached, exception};

#[pyclass(frozen, module = "spgsolve._native")]
pub struct Options(pub spgsolve::Options);

#[pymethods]
impl Options {
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are keywords")]
    #[pyo3(signature = (*, method, precond, rtol, atol, relative_to, max_iter, time_limit, threads, kernel, seed, negate, solves))]
    fn new(
        method: &str,
        precond: &str,
        rtol: f64,
        atol: f64,
        relative_to: &str,
        max_iter: Option<i64>,
        time_limit: Option<f64>,
        threads: Option<i64>,
        kernel: &str,
        seed: u64,
        negate: bool,
        solves: i64,
    ) -> PyResult<Self> {
        let options = spgsolve::Options::new()
            .method(method.parse().map_err(exception)?)
            .precond(precond.parse().map_err(exception)?)
            .rtol(rtol)
            .atol(atol)
            .relative_to(relative_to.parse().map_err(exception)?)
            .max_iter(count("the iteration limit", max_iter)?)
            .time_limit(duration(time_limit)?)
            .threads(count("threads", threads)?)
            .kernel(kernel.parse().map_err(exception)?)
            .seed(seed)
            .negate(negate)
            .solves(count("solves", Some(solves))?.unwrap_or(1));
        Ok(Self(options))
    }
}

pub fn count(name: &str, number: Option<i64>) -> PyResult<Option<usize>> {
    match number {
        Some(..0) => Err(PyValueError::new_err(format!(
            "{name} must not be negative"
        ))),
        _ => Ok(number.map(|number| number.try_into().unwrap_or(usize::MAX))),
    }
}

pub fn duration(seconds: Option<f64>) -> PyResult<Option<Duration>> {
    match seconds {
        None => Ok(None),
        Some(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).ok()),
        Some(seconds) => Err(PyValueError::new_err(format!(
            "time_limit is {seconds}; it must be 0 or more, or None"
        ))),
    }
}

/// SciPy's `indptr` and `indices`.
#[derive(FromPyObject)]
pub enum Pattern<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

impl Pattern<'_> {
    /// A copy of the matrix, so that its owner is free to change the arrays afterwards.
    pub fn matrix(&self, by_rows: bool, values: &[f64]) -> PyResult<Matrix<'static>> {
        match self {
            Self::Narrow(starts, indices) => copy(by_rows, starts, indices, values),
            Self::Wide(starts, indices) => copy(by_rows, starts, indices, values),
        }
    }
}

fn copy<I: Index + Element>(
    by_rows: bool,
    starts: &PyReadonlyArray1<'_, I>,
    indices: &PyReadonlyArray1<'_, I>,
    values: &[f64],
) -> PyResult<Matrix<'static>> {
    let (py, starts, indices) = (starts.py(), starts.as_slice()?, indices.as_slice()?);
    let matrix = if by_rows {
        Matrix::from_csr
    } else {
        Matrix::from_csc
    };
    detached(py, || matrix(starts, indices, values)?.try_into_owned())
}
