//! What a solve hands back: reports, progress and errors.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    time::Duration,
};

use spgsolve::{Error, Kernel, Method, Note, Precond, Progress, Report, Solution, Stage, Status};

use super::AutoTraits;

implements!(Report, Solution, Stage, Progress, Status: AutoTraits + Clone + Debug + PartialEq);
implements!(Stage, Progress, Status: Copy);
implements!(Report, Status: Display);
implements!(Status: Eq + Hash);

const _: fn(Status) -> &'static str = Status::name;

fields!(Report {
    status: Status,
    method: Method,
    precond: Precond,
    n: usize,
    nnz: usize,
    iterations: usize,
    matvecs: usize,
    residual: f64,
    relative_residual: f64,
    backward_error: f64,
    objective: f64,
    active_lower: usize,
    active_upper: usize,
    ranks: usize,
    threads: usize,
    kernel: Kernel,
    setup_time: Duration,
    solve_time: Duration,
});
const _: [fn(&Report) -> bool; 2] = [Report::converged, Report::is_at_rounding_floor];
const _: fn(&Report) -> &[Stage] = Report::stages;
const _: fn(&Report) -> &[Note] = Report::notes;

implements!(Note: AutoTraits + Copy + Debug + Display + PartialEq);
const _: [Note; 2] = [Note::AsymmetricByRounding, Note::IndefiniteByRounding];

fn fields_of_notes(note: Note) {
    match note {
        Note::FixedRows { count, .. }
        | Note::Singular {
            components: count, ..
        } => {
            let _: usize = count;
        }
        Note::OwnScale {
            share,
            relative_residual,
            ..
        } => {
            let _: [f64; 2] = [share, relative_residual];
        }
        Note::OutsideRange { norm, share, .. } => {
            let _: [f64; 2] = [norm, share];
        }
        _ => {}
    }
}

fields!(Solution { x: Vec<f64>, report: Report });
fields!(Stage {
    method: Method,
    precond: Precond,
    iterations: usize
});

fields!(Progress {
    iteration: usize,
    residual: f64,
    relative_residual: f64,
    tolerance: f64,
    objective: f64,
    alpha: f64,
    bb1: Option<f64>,
    bb2: Option<f64>,
    is_repeat: bool,
});
const _: fn(&Progress) -> Option<f64> = Progress::gamma;

implements!(Error: AutoTraits + std::error::Error + 'static);

const _: [fn(String) -> Error; 4] = [
    Error::InvalidShape,
    Error::InvalidValue,
    Error::InvalidOption,
    Error::NotPositiveDefinite,
];
const _: [Error; 3] = [
    Error::OneTriangle,
    Error::PreconditionerNotPositiveDefinite,
    Error::Interrupted,
];
const _: fn(Box<Solution>) -> Error = Error::NotConverged;
const _: fn(&Error) -> String = Error::zero_based_message;

fn fields_of_variants(error: Error) {
    match error {
        Error::NotSymmetric {
            row,
            column,
            value,
            mirrored,
            ..
        } => {
            let _: (usize, usize, f64, f64) = (row, column, value, mirrored);
        }
        Error::OutOfMemory { bytes, .. } => {
            let _: usize = bytes;
        }
        _ => {}
    }
}
