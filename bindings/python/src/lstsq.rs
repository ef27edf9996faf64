//! A least-squares problem as a Python class.

use std::sync::Mutex;

use numpy::PyReadwriteArray1;
use pyo3::{prelude::*, types::PyDict};
use spgsolve::{DesignMatrix, Error, Index};

use crate::{
    calls::{array_of, detached, exception, lock, on_step, product},
    report,
    system::{Options, Pattern, Vector, entries},
};

#[pyclass(frozen, module = "spgsolve._native")]
pub struct LeastSquares(Mutex<spgsolve::LeastSquares<'static>>);

impl LeastSquares {
    fn new(
        design: impl FnOnce() -> Result<DesignMatrix<'static>, Error> + Send,
        weights: &Vector<'_>,
        options: &Options,
    ) -> PyResult<Self> {
        let (py, weights) = (weights.py(), entries(weights)?);
        let make = || spgsolve::LeastSquares::new(design()?.with_weights(weights)?, &options.0);
        detached(py, make).map(|problem| Self(problem.into()))
    }
}

fn compressed<I: Index>(
    (by_rows, inner): (bool, usize),
    starts: &[I],
    indices: &[I],
    values: &[f64],
) -> Result<DesignMatrix<'static>, Error> {
    let design = if by_rows {
        DesignMatrix::from_csr
    } else {
        DesignMatrix::from_csc
    };
    design(inner, starts, indices, values)
}

#[pymethods]
impl LeastSquares {
    #[staticmethod]
    fn of_matrix(
        shape: (usize, usize),
        by_rows: bool,
        pattern: Pattern<'_>,
        values: Vector<'_>,
        weights: Vector<'_>,
        options: &Options,
    ) -> PyResult<Self> {
        let (form, values) = (
            (by_rows, if by_rows { shape.1 } else { shape.0 }),
            values.as_slice()?,
        );
        match &pattern {
            Pattern::Narrow(starts, indices) => {
                let (starts, indices) = (starts.as_slice()?, indices.as_slice()?);
                Self::new(
                    || compressed(form, starts, indices, values),
                    &weights,
                    options,
                )
            }
            Pattern::Wide(starts, indices) => {
                let (starts, indices) = (starts.as_slice()?, indices.as_slice()?);
                Self::new(
                    || compressed(form, starts, indices, values),
                    &weights,
                    options,
                )
            }
        }
    }

    #[staticmethod]
    fn of_operator(
        shape: (usize, usize),
        apply: Py<PyAny>,
        apply_transposed: Py<PyAny>,
        weights: Vector<'_>,
        options: &Options,
    ) -> PyResult<Self> {
        Self::new(
            || {
                Ok(DesignMatrix::from_operator(
                    shape,
                    product(apply),
                    product(apply_transposed),
                ))
            },
            &weights,
            options,
        )
    }

    fn set_bounds(&self, lower: Vector<'_>, upper: Vector<'_>) -> PyResult<()> {
        lock(&self.0, "problem")?
            .set_bounds(entries(&lower)?, entries(&upper)?)
            .map_err(exception)
    }

    fn set_penalties(&self, l1: Vector<'_>, l2: Vector<'_>) -> PyResult<()> {
        let problem = &mut *lock(&self.0, "problem")?;
        problem.set_l1(entries(&l1)?).map_err(exception)?;
        problem.set_l2(entries(&l2)?).map_err(exception)
    }

    /// Overwrites `x`, and returns the other fields of the package's `Result`.
    fn solve<'py>(
        &self,
        d: Vector<'py>,
        mut x: PyReadwriteArray1<'py, f64>,
        on_progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, d, x) = (d.py(), d.as_slice()?, x.as_slice_mut()?);
        let problem = &mut *lock(&self.0, "problem")?;
        let report = detached(py, || match &on_progress {
            None => problem.solve(d, x),
            callback => problem.solve_with(d, x, on_step(callback.as_ref())),
        })?;
        let fields = report::fields(py, &report)?;
        fields.set_item(
            "multipliers",
            problem.multipliers().map(|m| array_of(py, m)).transpose()?,
        )?;
        Ok(fields)
    }
}
