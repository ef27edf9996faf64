//! What a solver is made from.

use std::time::Duration;

use numpy::{Element, PyReadonlyArray1};
use pyo3::{
    exceptions::{PyMemoryError, PyValueError},
    prelude::*,
};
use spgsolve::{Index, Matrix, Triangle};

use crate::calls::{detached, exception};

#[pyclass(frozen, module = "spgsolve._native")]
pub struct Options(pub spgsolve::Options);

#[pymethods]
impl Options {
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are keywords")]
    #[pyo3(signature = (
        *, method, max_iter, time_limit, threads, kernel, seed, precond = "auto", rtol = 1e-8,
        atol = 0.0, relative_to = "rhs", negate = false, solves = 1, recycle = 0, coordinates = None,
        near_null = None,
    ))]
    fn new(
        method: &str,
        max_iter: Option<i64>,
        time_limit: Option<f64>,
        threads: Option<i64>,
        kernel: &str,
        seed: u64,
        precond: &str,
        rtol: f64,
        atol: f64,
        relative_to: &str,
        negate: bool,
        solves: i64,
        recycle: i64,
        coordinates: Option<Table<'_>>,
        near_null: Option<Table<'_>>,
    ) -> PyResult<Self> {
        let mut options = spgsolve::Options::new()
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
            .solves(count("solves", Some(solves))?.unwrap_or(1))
            .recycle(count("recycle", Some(recycle))?.unwrap_or(0));
        if let Some((values, dimension)) = coordinates {
            options = options.coordinates(copy_of(&values)?, dimension);
        }
        if let Some((values, count)) = near_null {
            options = options.near_null(copy_of(&values)?, count);
        }
        Ok(Self(options))
    }
}

pub type Vector<'py> = PyReadonlyArray1<'py, f64>;

/// An array with one entry stands for that number in every place.
pub fn entries<'a>(array: &'a Vector<'_>) -> PyResult<spgsolve::Bound<'a>> {
    Ok(match array.as_slice()? {
        &[all] => all.into(),
        each => each.into(),
    })
}

/// The `count` columns of b and of x, which are stored one after the other.
pub fn columns<'a>(
    count: usize,
    b: &'a [f64],
    x: &'a mut [f64],
) -> (Vec<&'a [f64]>, Vec<&'a mut [f64]>) {
    let rows = (b.len() / count.max(1)).max(1);
    (b.chunks(rows).collect(), x.chunks_mut(rows).collect())
}

/// The entries of an array, and its number of columns.
type Table<'py> = (PyReadonlyArray1<'py, f64>, usize);

pub fn copy_of(array: &PyReadonlyArray1<'_, f64>) -> PyResult<Vec<f64>> {
    let (entries, mut copy) = (array.as_slice()?, Vec::new());
    copy.try_reserve_exact(entries.len())
        .map_err(|_| PyMemoryError::new_err("not enough memory to copy an array"))?;
    copy.extend_from_slice(entries);
    Ok(copy)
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
    pub fn matrix(
        &self,
        by_rows: bool,
        values: &[f64],
        triangle: Option<&str>,
    ) -> PyResult<Matrix<'static>> {
        let triangle = triangle.map(str::parse).transpose().map_err(exception)?;
        match self {
            Self::Narrow(starts, indices) => copy(by_rows, starts, indices, values, triangle),
            Self::Wide(starts, indices) => copy(by_rows, starts, indices, values, triangle),
        }
    }
}

fn copy<I: Index + Element>(
    by_rows: bool,
    starts: &PyReadonlyArray1<'_, I>,
    indices: &PyReadonlyArray1<'_, I>,
    values: &[f64],
    triangle: Option<Triangle>,
) -> PyResult<Matrix<'static>> {
    let (py, starts, indices) = (starts.py(), starts.as_slice()?, indices.as_slice()?);
    let matrix = if by_rows {
        Matrix::from_csr
    } else {
        Matrix::from_csc
    };
    detached(py, || {
        let given = matrix(starts, indices, values)?;
        match triangle {
            Some(triangle) => given.mirror(triangle),
            None => given.try_into_owned(),
        }
    })
}
