//! The structs that C reads. Only the library allocates them, so fields can be added at the end.

use std::{
    ffi::{CString, c_char, c_int},
    ptr,
};

use crate::status::{Failure, IndexBase, Status, c_string, guard};

/// What a callback sees after each step. The residual and the objective are as the iteration
/// updates them, and can drift from the true ones.
#[repr(C)]
pub struct Progress {
    /// The number of the step, from 1.
    pub iteration: usize,
    /// |b - Ax|, or under bounds the norm of the projected gradient.
    pub residual: f64,
    /// The residual, on the scale of rtol.
    pub relative_residual: f64,
    /// The residual at which the solve will stop.
    pub tolerance: f64,
    /// x'Ax/2 - b'x.
    pub objective: f64,
    /// The length of the step.
    pub alpha: f64,
    /// The long Barzilai-Borwein step; NaN for a first step or one of conjugate gradients.
    pub bb1: f64,
    /// The short Barzilai-Borwein step, likewise.
    pub bb2: f64,
    /// 1 if this only repeats the last step, so that a long set-up can be stopped; else 0.
    pub is_repeat: c_int,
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
            bb1: step.bb1.unwrap_or(f64::NAN),
            bb2: step.bb2.unwrap_or(f64::NAN),
            is_repeat: step.is_repeat.into(),
        }
    }
}

/// The outcome of one solve.
#[repr(C)]
pub struct Report {
    /// What the solve returned.
    pub status: Status,
    /// What happened and, short of convergence, what to do next.
    pub message: *const c_char,
    /// The method that ran last.
    pub method: *const c_char,
    /// The preconditioner that ran last.
    pub precond: *const c_char,
    /// The instruction set that ran.
    pub kernel: *const c_char,
    /// The number of unknowns.
    pub n: usize,
    /// The stored entries of A, in both triangles; 0 for an operator.
    pub nnz: usize,
    /// The steps taken.
    pub iterations: usize,
    /// The products with A, verification included.
    pub matvecs: usize,
    /// The entries of x on their lower bound.
    pub active_lower: usize,
    /// The entries of x on their upper bound and not on their lower one.
    pub active_upper: usize,
    /// The threads that could work at once, which are never more than the cores.
    pub threads: usize,
    /// |b - Ax|, computed afresh. Under bounds, the norm of the projected gradient.
    pub residual: f64,
    /// The residual, on the scale of rtol.
    pub relative_residual: f64,
    /// The residual over |A| |x| + |b|. Near 1e-16, x is as good as double precision allows.
    pub backward_error: f64,
    /// x'Ax/2 - b'x.
    pub objective: f64,
    /// The time of the latest set-up, which all solves since then share.
    pub setup_seconds: f64,
    /// The time of this solve.
    pub solve_seconds: f64,
    /// Sentences on what the solver did to the system that you should know.
    pub notes: *const *const c_char,
    /// How many there are.
    pub note_count: usize,
    /// The processes that shared the system: 1 without MPI.
    pub ranks: usize,
    /// The part of solve_seconds that "auto" spent on choosing and building preconditioners.
    pub precond_seconds: f64,
    /// 1 if the solve stagnated only because rounding allows little better; else 0.
    pub at_rounding_floor: c_int,
}

/// A report, which is put into C's terms only on request so that a solve need not allocate.
pub struct Outcome {
    report: spgsolve::Report,
    base: IndexBase,
    translated: Option<(Report, Texts)>,
}

/// The strings that a report points to, and their addresses.
type Texts = (Vec<CString>, Vec<*const c_char>);

impl Outcome {
    pub fn new(report: spgsolve::Report, base: IndexBase) -> Self {
        Self {
            report,
            base,
            translated: None,
        }
    }

    /// A failure, unless the solve has converged.
    pub fn as_result(&self) -> Result<(), Failure> {
        let shortfall = || Failure::new(self.report.status.into(), self.base.text(&self.report));
        self.report.converged().then_some(()).ok_or_else(shortfall)
    }

    /// The address of the report in C's terms, or null.
    pub fn address(outcome: Option<&mut Self>) -> *const Report {
        let mut address = ptr::null();
        guard(|| {
            address = outcome.map_or(address, |outcome| outcome.report());
            Ok(())
        });
        address
    }

    fn report(&mut self) -> &Report {
        &self
            .translated
            .get_or_insert_with(|| translate(&self.report, self.base))
            .0
    }
}

fn translate(report: &spgsolve::Report, base: IndexBase) -> (Report, Texts) {
    let mut strings = vec![
        c_string(base.text(report)),
        c_string(report.method),
        c_string(report.precond),
        c_string(report.kernel),
    ];
    strings.extend(report.notes().iter().map(|note| c_string(base.text(note))));
    let addresses: Vec<_> = strings.iter().map(|text| text.as_ptr()).collect();
    let [message, method, precond, kernel] = std::array::from_fn(|k| addresses[k]);
    let notes = &addresses[4..];
    let translated = Report {
        status: report.status.into(),
        message,
        method,
        precond,
        kernel,
        n: report.n,
        nnz: report.nnz,
        iterations: report.iterations,
        matvecs: report.matvecs,
        active_lower: report.active_lower,
        active_upper: report.active_upper,
        threads: report.threads,
        residual: report.residual,
        relative_residual: report.relative_residual,
        backward_error: report.backward_error,
        objective: report.objective,
        setup_seconds: report.setup_time.as_secs_f64(),
        solve_seconds: report.solve_time.as_secs_f64(),
        notes: notes.as_ptr(),
        note_count: notes.len(),
        ranks: report.ranks,
        precond_seconds: report.precond_time.as_secs_f64(),
        at_rounding_floor: report.is_at_rounding_floor().into(),
    };
    (translated, (strings, addresses))
}
