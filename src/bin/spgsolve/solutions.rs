//! Solves for the columns of b, with one set-up, until they are done or a signal comes.

use std::{
    hint::black_box,
    ops::ControlFlow,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use spgsolve::{Error, LeastSquares, Progress, Report, Solver, Status, io::Columns};

use crate::{args::SystemArgs, input::LoadedSystem, interrupt, processes, progress};

/// The memory that writing the outputs may take.
const HEADROOM: usize = 4 << 20;

/// The methods that a linear system and a least-squares problem share.
pub trait ColumnSolver {
    fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>);
    fn solve_with(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error>;
}

macro_rules! column_solver {
    ($($solver:ident),*) => {$(
        impl ColumnSolver for $solver<'_> {
            fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>) {
                $solver::set_limits(self, max_iter, time_limit);
            }

            fn solve_with(
                &mut self,
                b: &[f64],
                x: &mut [f64],
                callback: impl FnMut(&Progress) -> ControlFlow<()>,
            ) -> Result<Report, Error> {
                $solver::solve_with(self, b, x, callback)
            }
        }
    )*};
}

column_solver!(Solver, LeastSquares);

/// Solves each column in turn, and calls `observe` with each step and the index of its column.
///
/// After a signal the remaining columns keep their starting points, and get reports on those.
pub fn solve_all(
    args: &SystemArgs,
    system: &LoadedSystem,
    mut solver: impl ColumnSolver,
    mut observe: impl FnMut(&Progress, usize),
) -> Result<(Columns, Vec<Report>)> {
    let (started, rows, columns) = (Instant::now(), system.a.count(), system.b.count());
    let (mut values, mut reports) = processes::collective_result(reserve(system))?;
    let mut is_stopped = false;
    for column in 0..columns {
        if column > 0 {
            values.extend(processes::collective_result(system.start(column))?);
        }
        // A column that converges in one step ignores the callback's request to stop, so the signal
        // is checked here too.
        is_stopped = is_stopped || interrupt::exit_code().is_some();
        let time_left = args
            .time_limit
            .map(|limit| limit.saturating_sub(started.elapsed()));
        solver.set_limits(if is_stopped { Some(0) } else { args.max_iter }, time_left);
        let (b, x) = (system.b.column(column), &mut values[column * rows..]);
        let mut report = solve_one(system, &mut solver, b, x, |step| observe(step, column))?;
        if is_stopped && report.status == Status::MaxIterations {
            report.status = Status::Interrupted;
        }
        reports.push(report);
    }
    Ok((Columns::with_count(rows, columns, values), reports))
}

/// Solves the columns in blocks, which is faster but shows no steps and takes no time limit.
pub fn solve_in_blocks(
    system: &LoadedSystem,
    mut solver: Solver<'_>,
) -> Result<(Columns, Vec<Report>)> {
    let (rows, columns) = (system.a.count(), system.b.count());
    let (mut values, _) = reserve(system)?;
    for column in 1..columns {
        values.extend(system.start(column)?);
    }
    let b: Vec<_> = (0..columns).map(|column| system.b.column(column)).collect();
    let mut x: Vec<_> = values.chunks_mut(rows).collect();
    let _spinner = progress::spinner("solving");
    let reports = spgsolve::interruptible(interrupt::flow, || solver.solve_many(&b, &mut x))
        .map_err(|error| system.in_matrix_file(error))?;
    Ok((Columns::with_count(rows, columns, values), reports))
}

/// Solves one column. A signal stops it, even during a set-up before its first step.
pub fn solve_one(
    system: &LoadedSystem,
    solver: &mut impl ColumnSolver,
    b: &[f64],
    x: &mut [f64],
    mut observe: impl FnMut(&Progress),
) -> Result<Report> {
    let callback = |step: &Progress| {
        if !step.is_repeat {
            observe(step);
        }
        interrupt::flow()
    };
    spgsolve::interruptible(interrupt::flow, || solver.solve_with(b, x, callback))
        .map_err(|error| system.in_matrix_file(error))
}

/// Returns the first starting point, with capacity for all columns of x, and capacity for the
/// reports. Allocating everything now means that a lack of memory is found before any work is done.
fn reserve(system: &LoadedSystem) -> Result<(Vec<f64>, Vec<Report>)> {
    let (mut values, mut reports, mut spare) = (system.start(0)?, Vec::new(), Vec::<u8>::new());
    let (rows, columns) = (values.len(), system.b.count());
    let fits = values.try_reserve_exact((columns - 1) * rows).is_ok()
        && reports.try_reserve_exact(columns).is_ok()
        && spare.try_reserve_exact(HEADROOM).is_ok();
    black_box(spare);
    let bytes = columns * (rows * size_of::<f64>() + size_of::<Report>()) + HEADROOM;
    ensure!(
        fits,
        "not enough memory: the results need {} MB{}",
        bytes.div_ceil(1_000_000),
        match columns {
            1 => String::new(),
            _ => format!(" for the {columns} columns of b; solve fewer at a time"),
        }
    );
    Ok((values, reports))
}
