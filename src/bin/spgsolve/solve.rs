//! The main command: solves each column of b with one set-up, and writes the results.

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    process::ExitCode,
    time::Instant,
};

use anyhow::Result;
use clap::Args;
use spgsolve::{Method, Progress, Report, io::Columns};

use crate::{
    args::SystemArgs,
    files::make_room,
    formats::OutputFormat,
    history,
    input::System,
    interrupt, job,
    output::{Destination, print_json},
    plot::{self, Run},
    progress::SolveBar,
    report::Reports,
};

/// The entries of x that a terminal is shown.
const PREVIEW: usize = 10;

#[derive(Args)]
pub struct SolveArgs {
    /// A method from the list below, with any parameters: atc1, atc1:m=8, sdc:h=30:m=2
    #[arg(long, value_name = "NAME[:key=value]...", default_value = "auto")]
    method: Method,

    #[command(flatten)]
    system: SystemArgs,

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

struct Outcome {
    x: Columns,
    reports: Vec<Report>,
    /// The steps of all columns in turn, if they were asked for.
    steps: Vec<Progress>,
}

pub fn run(args: &SolveArgs) -> Result<ExitCode> {
    let mut outputs = args.system.outputs();
    let mut claim = |path: &Option<PathBuf>| job::agreed(outputs.claim(path.as_deref()));
    let (x_file, history_file, plot_file) = (
        claim(&args.output)?,
        claim(&args.history)?,
        claim(&args.plot)?,
    );
    let system = args.system.read()?;
    let mut solver = system.solver(&args.system, args.method, system.b.count())?;

    let deferred = interrupt::defer();
    let Outcome { x, reports, steps } = solve_columns(
        args,
        &system,
        &mut solver,
        history_file.is_some() || plot_file.is_some(),
    )?;
    drop(solver);

    // x is replaced last, so that any failure leaves it as it was.
    let write_x = |out: &mut dyn Write| system.a.write(args.output_format, out, &x);
    let mut staged = Vec::new();
    if let Some(file) = &history_file {
        staged.push(job::agreed(file.stage(|out| history::write(out, &steps)))?);
    }
    if let Some(file) = &plot_file {
        let svg = plot::convergence(
            &system.name,
            &Run::of_columns(args.method, &steps, &reports),
        )?;
        staged.push(job::agreed(
            file.stage(|out| out.write_all(svg.as_bytes())),
        )?);
    }
    if let Some(file) = &x_file {
        staged.push(job::agreed(file.stage(write_x))?);
    }
    job::agreed(staged.into_iter().try_for_each(|file| file.commit()))?;
    // A reader that has stalled must not hold Ctrl-C off. After one Ctrl-C, a repeat is an echo.
    let _deferred = interrupt::requested().then_some(deferred);

    let reports = Reports {
        system: &system,
        columns: &reports,
    };
    reports.summarise();
    if args.json {
        print_json(&reports.json())?;
    } else if x_file.is_none() {
        // Under mpirun, standard output may be a terminal whatever becomes of it.
        let is_terminal = io::stdout().is_terminal() && !job::is_shared();
        Destination::stdout().write(|out| {
            if is_terminal {
                preview(out, &x)
            } else {
                write_x(out)
            }
        })?;
    }
    Ok(reports.exit_code())
}

fn solve_columns(
    args: &SolveArgs,
    system: &System,
    solver: &mut spgsolve::Solver<'_>,
    keep_steps: bool,
) -> Result<Outcome> {
    let (started, columns) = (Instant::now(), system.b.count());
    let (mut values, mut reports, mut steps) = (Vec::new(), Vec::new(), Vec::new());
    let mut bar = SolveBar::new();
    for column in 0..columns {
        let time_left = args
            .system
            .time_limit
            .map(|limit| limit.saturating_sub(started.elapsed()));
        solver.set_limits(args.system.max_iter, time_left);
        let mut x = job::agreed(system.start(column))?;
        let report = solver.solve_with(system.b.column(column), &mut x, |step| {
            if !step.is_repeat {
                bar.update(step, column, columns);
                steps.extend(keep_steps.then_some(*step));
            }
            interrupt::flow()
        });
        reports.push(report.map_err(|error| system.blame(error))?);
        if column == 0 {
            values = x;
        } else {
            job::agreed(make_room(&mut values, (columns - column) * x.len()))?;
            values.append(&mut x);
        }
    }
    Ok(Outcome {
        x: Columns::with_count(system.a.count(), columns, values),
        reports,
        steps,
    })
}

fn preview(out: &mut dyn Write, x: &Columns) -> io::Result<()> {
    for i in 0..x.rows().min(PREVIEW) {
        let entries: Vec<_> = (0..x.count())
            .map(|j| format!("{:>18.10e}", x.column(j)[i]))
            .collect();
        writeln!(out, "{:>5} {}", format!("x{}", i + 1), entries.concat())?;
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
