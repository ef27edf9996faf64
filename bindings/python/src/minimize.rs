//! The minimisation of a smooth function.

use std::ops::ControlFlow;

use numpy::PyReadwriteArray1;
use pyo3::{prelude::*, types::PyDict};
use spgsolve::Minimizer;

use crate::{
    calls::{array_of, detached, exception},
    exit::{self, call},
    system::{Options, Vector, entries},
};

/// An exception of the user's, or an error of the library's.
enum Failure {
    Raised(PyErr),
    Library(spgsolve::Error),
}

impl From<spgsolve::Error> for Failure {
    fn from(error: spgsolve::Error) -> Self {
        Self::Library(error)
    }
}

fn attached<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, Failure> {
    exit::attach(work).map_err(Failure::Raised)
}

/// Overwrites `x`, and returns the other fields of the result. `objective` returns a number and a
/// vector, and `project` a vector, each of the right length. `callback` takes x and f as a pair.
#[pyfunction]
pub fn minimize<'py>(
    objective: Py<PyAny>,
    mut x: PyReadwriteArray1<'py, f64>,
    bounds: [Vector<'py>; 2],
    project: Option<Py<PyAny>>,
    gtol: f64,
    options: &Options,
    callback: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, x) = (x.py(), x.as_slice_mut()?);
    let (lower, upper) = (entries(&bounds[0])?, entries(&bounds[1])?);
    let evaluate = |x: &[f64], g: &mut [f64]| {
        attached(|py| {
            let (f, gradient): (f64, Vector<'_>) =
                call(objective.bind(py), array_of(py, x)?)?.extract()?;
            g.copy_from_slice(gradient.as_slice()?);
            Ok(f)
        })
    };
    let mut raised = None;
    let on_step = |step: &spgsolve::Progress, x: &[f64]| {
        let stops = callback.as_ref().map_or(Ok(false), |callback| {
            exit::attach(|py| {
                call(callback.bind(py), (array_of(py, x)?, step.objective))?.extract()
            })
        });
        match stops.map_err(|error| raised = Some(error)) {
            Ok(false) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    };
    let outcome = detached(py, || {
        let mut minimizer = Minimizer::new(&options.0).gtol(gtol).bounds(lower, upper);
        if let Some(project) = &project {
            minimizer = minimizer.projection(|x| {
                attached(|py| {
                    let projected = call(project.bind(py), array_of(py, x)?)?;
                    x.copy_from_slice(projected.extract::<Vector<'_>>()?.as_slice()?);
                    Ok(())
                })
            });
        }
        Ok(minimizer.minimize_with(evaluate, x, on_step))
    })?;
    let minimum = match (raised, outcome) {
        (Some(raised), _) | (_, Err(Failure::Raised(raised))) => return Err(raised),
        (_, Err(Failure::Library(error))) => return Err(exception(error)),
        (_, Ok(minimum)) => minimum,
    };
    let fields = PyDict::new(py);
    fields.set_item("status", minimum.status.name())?;
    fields.set_item("message", minimum.to_string())?;
    fields.set_item("method", minimum.method.to_string())?;
    fields.set_item("fun", minimum.objective)?;
    fields.set_item("jac", array_of(py, &minimum.gradient)?)?;
    fields.set_item("residual", minimum.residual)?;
    fields.set_item("nit", minimum.iterations)?;
    fields.set_item("nfev", minimum.evaluations)?;
    Ok(fields)
}
