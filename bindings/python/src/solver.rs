//! The solver as a Python class.

use std::sync::{Mutex, MutexGuard};

use numpy::PyReadwriteArray1;
use pyo3::{intern, prelude::*, types::PyDict};
use spgsolve::{FnOperator, IntoSystem};

use crate::{
    calls::{array_of, detached, exception, lock, on_step, product, show_iterate},
    report,
    system::{Options, Pattern, Vector, columns, copy_of, count, duration},
};

#[pyclass(frozen, module = "spgsolve._native")]
pub struct Solver(Mutex<spgsolve::Solver<'static>>);

impl Solver {
    fn new(
        py: Python<'_>,
        a: impl IntoSystem<'static> + Send,
        options: &Options,
    ) -> PyResult<Self> {
        detached(py, || spgsolve::Solver::new(a, &options.0)).map(|solver| Self(solver.into()))
    }

    fn lock(&self) -> PyResult<MutexGuard<'_, spgsolve::Solver<'static>>> {
        lock(&self.0, "Solver")
    }
}

#[pymethods]
impl Solver {
    #[staticmethod]
    fn of_matrix(
        by_rows: bool,
        pattern: Pattern<'_>,
        values: Vector<'_>,
        triangle: Option<&str>,
        options: &Options,
    ) -> PyResult<Self> {
        Self::new(
            values.py(),
            pattern.matrix(by_rows, values.as_slice()?, triangle)?,
            options,
        )
    }

    #[staticmethod]
    fn of_operator(
        py: Python<'_>,
        n: usize,
        function: Py<PyAny>,
        diagonal: Option<Vector<'_>>,
        options: &Options,
    ) -> PyResult<Self> {
        let mut operator = FnOperator::new(n, product(function));
        if let Some(diagonal) = diagonal {
            operator = operator.with_diagonal(copy_of(&diagonal)?);
        }
        Self::new(py, operator, options)
    }

    /// Overwrites `x`, and returns the other fields of the package's `Result`.
    fn solve<'py>(
        &self,
        b: Vector<'py>,
        mut x: PyReadwriteArray1<'py, f64>,
        on_progress: Option<Py<PyAny>>,
        on_iterate: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, b, x) = (b.py(), b.as_slice()?, x.as_slice_mut()?);
        let solver = &mut *self.lock()?;
        let mut on_step = on_step(on_progress.as_ref());
        let report = detached(py, || match &on_iterate {
            None if on_progress.is_none() => solver.solve(b, x),
            None => solver.solve_with(b, x, on_step),
            Some(callback) => solver.solve_with_iterates(b, x, |step, x| {
                show_iterate(callback, x);
                on_step(step)
            }),
        })?;
        let fields = report::fields(py, &report)?;
        let multipliers = solver.multipliers().map(|m| array_of(py, m)).transpose()?;
        fields.set_item(intern!(py, "multipliers"), multipliers)?;
        Ok(fields)
    }

    /// Like `solve` without bounds, for `count` columns that are stored one after the other.
    fn solve_many<'py>(
        &self,
        count: usize,
        b: Vector<'py>,
        mut x: PyReadwriteArray1<'py, f64>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (py, (b, mut x)) = (b.py(), columns(count, b.as_slice()?, x.as_slice_mut()?));
        let solver = &mut *self.lock()?;
        let reports = detached(py, || solver.solve_many(&b, &mut x))?;
        reports
            .iter()
            .map(|report| report::fields(py, report))
            .collect()
    }

    fn update(
        &self,
        by_rows: bool,
        pattern: Pattern<'_>,
        values: Vector<'_>,
        triangle: Option<&str>,
    ) -> PyResult<()> {
        let matrix = pattern.matrix(by_rows, values.as_slice()?, triangle)?;
        let solver = &mut *self.lock()?;
        detached(values.py(), || solver.update(matrix))
    }

    /// Overwrites `z`.
    fn precondition(&self, r: Vector<'_>, mut z: PyReadwriteArray1<'_, f64>) -> PyResult<()> {
        let (py, r, z) = (r.py(), r.as_slice()?, z.as_slice_mut()?);
        let solver = &mut *self.lock()?;
        detached(py, || solver.precondition(r, z))
    }

    fn set_bounds(&self, lower: Vector<'_>, upper: Vector<'_>) -> PyResult<()> {
        let (py, lower, upper) = (lower.py(), lower.as_slice()?, upper.as_slice()?);
        let solver = &mut *self.lock()?;
        detached(py, || solver.set_bounds(lower, upper))
    }

    fn set_preconditioner(&self, function: Py<PyAny>) -> PyResult<()> {
        self.lock()?
            .set_preconditioner(product(function))
            .map_err(exception)
    }

    fn set_tolerances(&self, rtol: f64, atol: f64) -> PyResult<()> {
        self.lock()?.set_tolerances(rtol, atol).map_err(exception)
    }

    fn set_limits(&self, max_iter: Option<i64>, time_limit: Option<f64>) -> PyResult<()> {
        let max_iter = count("the iteration limit", max_iter)?;
        self.lock()?.set_limits(max_iter, duration(time_limit)?);
        Ok(())
    }

    fn update_values(&self, values: Vector<'_>) -> PyResult<()> {
        let (py, values) = (values.py(), values.as_slice()?);
        let solver = &mut *self.lock()?;
        detached(py, || solver.update_values(values))
    }
}
