//! The main command: solves each column of b with one set-up, and writes the results.

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    process::ExitCode,
    time::Instant,
};

use anyhow::Result;
use clap::Args;
use spgsolve::{
    Method, Progress, Report,
    io::{Columns, write_vectors},
};

use crate::{
    args::SystemArgs,
    history,
    input::{System, make_room},
    interrupt,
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

    /// Writes x as a Matrix Market array
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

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
    let x_file = outputs.claim(args.output.as_deref())?;
    let history_file = outputs.claim(args.history.as_deref())?;
    let plot_file = outputs.claim(args.plot.as_deref())?;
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
    let mut staged = Vec::new();
    if let Some(file) = &history_file {
        staged.push(file.stage(|out| history::write(out, &steps))?);
    }
    if let Some(file) = &plot_file {
        let svg = plot::convergence(
            &system.name,
            &Run::of_columns(args.method, &steps, &reports),
        )?;
        staged.push(file.stage(|out| out.write_all(svg.as_bytes()))?);
    }
    if let Some(file) = &x_file {
        staged.push(file.stage(|out| write_vectors(out, &x))?);
    }
    staged.into_iter().try_for_each(|file| file.commit())?;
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
        let is_terminal = io::stdout().is_terminal();
        Destination::stdout().write(|out| {
            if is_terminal {
                preview(out, &x)
            } else {
                write_vectors(out, &x)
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
        let mut x = system.start(column)?;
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
            make_room(&mut values, (columns - column) * x.len())?;
            values.append(&mut x);
        }
    }
    Ok(Outcome {
        x: Columns::new(system.a.rows(), values),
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
