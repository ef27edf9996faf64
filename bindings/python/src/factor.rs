//! The Cholesky factor as a Python class.

use std::sync::Mutex;

use numpy::{PyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use spgsolve::{CholeskyFactor, CsrMatrix};

use crate::{
    calls::{detached, lock},
    system::{Pattern, Vector, columns, count},
};

/// The `data`, `indices` and `indptr` of a SciPy array.
type Compressed<'py> = (
    Bound<'py, PyArray1<f64>>,
    Bound<'py, PyArray1<u32>>,
    Bound<'py, PyArray1<usize>>,
);

#[pyclass(frozen, module = "spgsolve._native")]
pub struct Factor(Mutex<CholeskyFactor>);

impl Factor {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut CholeskyFactor) -> Result<T, spgsolve::Error> + Send,
    ) -> PyResult<T> {
        let factor = &mut *lock(&self.0, "factor")?;
        detached(py, || work(factor))
    }
}

#[pymethods]
impl Factor {
    #[new]
    fn new(
        by_rows: bool,
        pattern: Pattern<'_>,
        values: Vector<'_>,
        triangle: Option<&str>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let options = spgsolve::Options::new().threads(count("threads", threads)?);
        let matrix = pattern.matrix(by_rows, values.as_slice()?, triangle)?;
        detached(values.py(), || CholeskyFactor::new(matrix, &options))
            .map(|factor| Self(factor.into()))
    }

    fn update(
        &self,
        by_rows: bool,
        pattern: Pattern<'_>,
        values: Vector<'_>,
        triangle: Option<&str>,
    ) -> PyResult<()> {
        let matrix = pattern.matrix(by_rows, values.as_slice()?, triangle)?;
        self.run(values.py(), |factor| factor.update(matrix))
    }

    /// Solves or samples, for `count` columns that are stored one after the other. Overwrites `x`.
    fn apply(
        &self,
        is_sample: bool,
        count: usize,
        b: Vector<'_>,
        mut x: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let (py, (b, mut x)) = (b.py(), columns(count, b.as_slice()?, x.as_slice_mut()?));
        self.run(py, |factor| {
            if is_sample {
                factor.sample_many(&b, &mut x)
            } else {
                factor.solve_many(&b, &mut x)
            }
        })
    }

    fn logdet(&self) -> PyResult<f64> {
        Ok(lock(&self.0, "factor")?.logdet())
    }

    fn inverse_diagonal<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(PyArray1::from_vec(
            py,
            self.run(py, CholeskyFactor::inverse_diagonal)?,
        ))
    }

    fn selected_inverse<'py>(&self, py: Python<'py>) -> PyResult<Compressed<'py>> {
        Ok(compressed(
            py,
            self.run(py, CholeskyFactor::selected_inverse)?,
        ))
    }

    fn lower<'py>(&self, py: Python<'py>) -> PyResult<Compressed<'py>> {
        Ok(compressed(py, self.run(py, |factor| factor.lower())?))
    }

    fn permutation<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u32>>> {
        Ok(PyArray1::from_slice(
            py,
            lock(&self.0, "factor")?.permutation(),
        ))
    }
}

fn compressed(py: Python<'_>, matrix: CsrMatrix) -> Compressed<'_> {
    let (starts, indices, values) = matrix.into_raw_storage();
    (
        PyArray1::from_vec(py, values),
        PyArray1::from_vec(py, indices),
        PyArray1::from_vec(py, starts),
    )
}
