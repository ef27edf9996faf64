//! What a solve tells Python.

use pyo3::{intern, prelude::*, types::PyDict};
use spgsolve::Report;

/// What a callback sees after each step.
///
/// The residual and the objective are as the iteration updates them, and can drift from the true
/// ones.
#[pyclass(frozen, get_all, module = "spgsolve")]
pub struct Progress {
    /// The number of the step, from 1.
    iteration: usize,
    /// ‖b − Ax‖₂, or under bounds the norm of the projected gradient.
    residual: f64,
    /// The residual, on the scale of `rtol`.
    relative_residual: f64,
    /// The residual at which the solve will stop.
    tolerance: f64,
    /// ½xᵀAx − bᵀx.
    objective: f64,
    /// The length of the step.
    alpha: f64,
    /// The long Barzilai-Borwein step; None for a first step or one of conjugate gradients.
    bb1: Option<f64>,
    /// The short Barzilai-Borwein step, likewise.
    bb2: Option<f64>,
    /// Whether this only repeats the last step, so that a long set-up can be stopped.
    is_repeat: bool,
}

#[pymethods]
impl Progress {
    fn __repr__(&self) -> String {
        format!(
            "Progress(iteration={}, relative_residual={:.3e}, objective={:.6e}, alpha={:.3e})",
            self.iteration, self.relative_residual, self.objective, self.alpha
        )
    }
}

impl From<&spgsolve::Progress> for Progress {
    fn from(step: &spgsolve::Progress) -> Self {
        Self {
            iteration: step.iteration,
            residual: step.residual,
            relative_residual: step.relative_residual,
            tolerance: step.tolerance,
            objective: step.objective,
            alpha: step.alpha,
            bb1: step.bb1,
            bb2: step.bb2,
            is_repeat: step.is_repeat,
        }
    }
}

/// The report under the names of the package's `Result`.
pub fn fields<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let seconds = PyDict::new(py);
    seconds.set_item(intern!(py, "setup"), report.setup_time.as_secs_f64())?;
    seconds.set_item(intern!(py, "solve"), report.solve_time.as_secs_f64())?;
    let stages = report.stages().iter();
    let stages = stages.map(|s| (s.method.to_string(), s.precond.name(), s.iterations));

    let fields = PyDict::new(py);
    fields.set_item(intern!(py, "status"), report.status.name())?;
    fields.set_item(
        intern!(py, "at_rounding_floor"),
        report.is_at_rounding_floor(),
    )?;
    fields.set_item(intern!(py, "message"), format!("{report:#}"))?;
    fields.set_item(intern!(py, "method"), report.method.to_string())?;
    fields.set_item(intern!(py, "precond"), report.precond.name())?;
    fields.set_item(intern!(py, "stages"), stages.collect::<Vec<_>>())?;
    let notes = report.notes().iter().map(|note| format!("{note:#}"));
    fields.set_item(intern!(py, "notes"), notes.collect::<Vec<_>>())?;
    fields.set_item(intern!(py, "n"), report.n)?;
    fields.set_item(intern!(py, "nnz"), report.nnz)?;
    fields.set_item(intern!(py, "iterations"), report.iterations)?;
    fields.set_item(intern!(py, "matvecs"), report.matvecs)?;
    fields.set_item(intern!(py, "residual"), report.residual)?;
    fields.set_item(intern!(py, "relative_residual"), report.relative_residual)?;
    fields.set_item(intern!(py, "backward_error"), report.backward_error)?;
    fields.set_item(intern!(py, "objective"), report.objective)?;
    fields.set_item(intern!(py, "active_lower"), report.active_lower)?;
    fields.set_item(intern!(py, "active_upper"), report.active_upper)?;
    fields.set_item(intern!(py, "threads"), report.threads)?;
    fields.set_item(intern!(py, "kernel"), report.kernel.name())?;
    fields.set_item(intern!(py, "seconds"), seconds)?;
    fields.set_item(
        intern!(py, "precond_seconds"),
        report.precond_time.as_secs_f64(),
    )?;
    Ok(fields)
}
