//! The main command: solves each column of b with one set-up, and writes the results.

use std::{
    io::{self, ErrorKind, IsTerminal, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::Result;
use clap::Args;
use spgsolve::{Method, Progress, Report, io::Columns};

use crate::{
    args::SystemArgs,
    failure::OutputFailure,
    formats::OutputFormat,
    history::History,
    input::LoadedSystem,
    interrupt,
    output::Destination,
    plot::{self, ConvergenceCurves},
    processes,
    progress::SolveBar,
    report::Reports,
    solutions,
};

/// How many rows of x are shown on a terminal.
const PREVIEW: usize = 10;

#[derive(Args)]
pub struct SolveArgs {
    /// A method from the list below, with any parameters: atc1, atc1:m=8, sdc:h=30:m=2
    #[arg(long, value_name = "NAME[:key=value]...", default_value = "auto")]
    pub method: Method,

    #[command(flatten)]
    pub system: SystemArgs,

    /// Writes x to a file
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// The format of x, whatever the file is called
    #[arg(
        long,
        value_name = "NAME",
        default_value = "market",
        help_heading = "Output"
    )]
    output_format: OutputFormat,

    /// Prints a report as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Writes a row for each step: iteration,residual,objective,alpha,bb1,bb2,gamma
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    history: Option<PathBuf>,

    /// Draws the residual, and the steps beside BB1 and BB2
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
}

/// Where each output goes, if it is wanted.
pub struct Destinations {
    x: Option<Destination>,
    history: Option<Destination>,
    plot: Option<Destination>,
}

impl SolveArgs {
    pub fn destinations(&self, more_inputs: &[&Option<PathBuf>]) -> Result<Destinations> {
        let mut outputs = self
            .system
            .outputs(more_inputs)
            .with_start(self.system.x0.as_deref());
        outputs.register_standard(self.json || self.output.is_none())?;
        // These are registered first, because registering x ends the protection of the starting
        // point.
        let history = outputs.register(self.history.as_deref())?;
        let plot = outputs.register(self.plot.as_deref())?;
        let x = match &self.output {
            Some(path) => Some(outputs.register_x(path)?),
            None => (!self.json).then(Destination::stdout),
        };
        Ok(Destinations { x, history, plot })
    }
}

pub fn run(args: &SolveArgs) -> Result<ExitCode> {
    let to = processes::collective_result(args.destinations(&[]))?;
    let system = args.system.read()?;
    let columns = system.b.count();
    let solver = system.solver(&args.system, args.method, columns)?;

    let needs_steps = to.history.is_some() || to.plot.is_some() || args.system.time_limit.is_some();
    let has_blocks = columns > 1 && system.a.count() > 0 && !processes::is_distributed();
    args.solve_and_write(to, &system, |observe| match has_blocks && !needs_steps {
        true => solutions::solve_in_blocks(&system, solver),
        false => solutions::solve_all(&args.system, &system, solver, observe),
    })
}

impl SolveArgs {
    /// Calls `solve` with a function that records each step of each column, and writes the results.
    pub fn solve_and_write(
        &self,
        to: Destinations,
        system: &LoadedSystem,
        solve: impl FnOnce(&mut dyn FnMut(&Progress, usize)) -> Result<(Columns, Vec<Report>)>,
    ) -> Result<ExitCode> {
        let (_deferred, columns) = (interrupt::defer(), system.b.count());
        let mut history = to.history.as_ref().map(History::new);
        let mut runs =
            ConvergenceCurves::of_columns(self.method, to.plot.as_ref().map_or(0, |_| columns));
        let mut bar = SolveBar::new();
        let mut observe = |step: &Progress, column: usize| {
            bar.update(step, column, columns);
            if let Some(history) = &mut history {
                history.record(step);
            }
            if let Some(run) = runs.get_mut(column) {
                run.record(step);
            }
        };
        let (x, reports) = solve(&mut observe)?;
        drop(bar);
        let reports = Reports {
            system,
            columns: &reports,
        };

        // Each output is attempted, even if others have failed. If x goes to a file it is written
        // first, so that it is saved soonest. If it goes to a stream it is written last, since the
        // other outputs may share that stream.
        let x_file = to.x.as_ref().filter(|to| to.is_file());
        let x_written = x_file.map(|to| write_x(self, system, &x, to, history.as_mut()));
        let mut errors = Vec::from_iter(history.and_then(|history| history.finish().err()));
        errors.extend(
            to.plot
                .and_then(|to| plot::convergence(&to, &system.name, &runs).err()),
        );
        reports.summarise();
        let x_written = x_written.or_else(|| to.x.map(|to| write_x(self, system, &x, &to, None)));

        let has_x = matches!(x_written, Some(Ok(())));
        errors.splice(..0, x_written.and_then(Result::err));
        let failure = OutputFailure::of_outputs(errors, has_x);
        if self.json {
            processes::collective_result(
                Destination::stdout().write(|out| reports.write_json(out, failure.as_ref())),
            )?;
        }
        Ok(failure.map_or_else(|| reports.exit_code(), OutputFailure::exit_code))
    }
}

/// Writes x. If the disk is full, the `history` is discarded to make room and the write is
/// repeated.
fn write_x(
    args: &SolveArgs,
    system: &LoadedSystem,
    x: &Columns,
    to: &Destination,
    history: Option<&mut History<'_>>,
) -> Result<()> {
    // Under mpirun, standard output may look like a terminal even when it is redirected.
    if args.output.is_none() && io::stdout().is_terminal() && !processes::is_distributed() {
        return to.write(|out| preview(out, x));
    }
    let write = || to.write(|out| system.a.write(args.output_format, out, x));
    let written = write();
    // Writing is collective, and the other processes would not know that it is repeated.
    let may_retry = written.as_ref().is_err_and(is_out_of_space) && !processes::is_distributed();
    match may_retry && history.is_some_and(History::discard) {
        true => write(),
        false => written,
    }
}

fn is_out_of_space(error: &anyhow::Error) -> bool {
    let kind = error.downcast_ref().map(io::Error::kind);
    matches!(
        kind,
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    )
}

fn preview(out: &mut dyn Write, x: &Columns) -> io::Result<()> {
    for i in 0..x.rows().min(PREVIEW) {
        write!(out, "{:>5} ", format!("x{}", i + 1))?;
        (0..x.count()).try_for_each(|j| write!(out, "{:>18.10e}", x.column(j)[i]))?;
        writeln!(out)?;
    }
    if x.rows() > PREVIEW {
        writeln!(
            out,
            "and {} more; -o FILE writes all of x",
            x.rows() - PREVIEW
        )?;
    }
    Ok(())
}
