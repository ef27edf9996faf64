//! `spgsolve compare`: several methods on one system.

use std::{path::PathBuf, process::ExitCode, slice};

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use spgsolve::{Method, Progress, Report};

use crate::{
    args::SystemArgs,
    columns::write_aligned,
    input::System,
    interrupt,
    output::{Destination, print_json, say},
    plot::{self, Run},
    progress::SolveBar,
    report::Reports,
};

const USUAL: [&str; 5] = ["cg", "spectral", "abbmin1", "atc1", "bb1"];
const USUAL_UNDER_BOUNDS: [&str; 5] = ["auto", "vabbmin", "spectral", "atc1", "bb1"];

#[derive(Args)]
pub struct CompareArgs {
    /// The methods, as for --method; `spgsolve --help` lists them [default: five common ones]
    #[arg(long, value_name = "a,b,...", value_delimiter = ',')]
    methods: Vec<Method>,

    #[command(flatten)]
    system: SystemArgs,

    /// Prints one JSON object, with a report for each method under "results"
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Draws the residuals, and the steps of each method
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub fn run(args: &CompareArgs) -> Result<ExitCode> {
    let plot_file = args.system.outputs().claim(args.plot.as_deref())?;
    let system = args.system.read()?;
    if system.b_is_default {
        say("no b was given, so b = A·1");
    } else if system.b.count() > 1 {
        say(format_args!(
            "comparing on the first of b's {} columns",
            system.b.count()
        ));
    }
    let mut methods = args.methods.clone();
    if methods.is_empty() {
        let usual = if system.has_bounds() {
            USUAL_UNDER_BOUNDS
        } else {
            USUAL
        };
        methods = usual
            .into_iter()
            .map(str::parse)
            .collect::<Result<_, _>>()?;
    }

    let _deferred = interrupt::defer();
    let (mut reports, mut histories) = (Vec::new(), Vec::new());
    let mut is_cut_short = false;
    for (index, &method) in methods.iter().enumerate() {
        let set_up = || system.solver(&args.system, method, 1);
        let solver = match spgsolve::interruptible(interrupt::flow, set_up) {
            Err(error) if matches!(error.downcast_ref(), Some(spgsolve::Error::Interrupted)) => {
                is_cut_short = true;
                break;
            }
            solver => solver?,
        };
        let (report, steps) = solve(args, &system, solver, (index, methods.len()))?;
        reports.push(report);
        histories.push(steps);
        if interrupt::requested() {
            break;
        }
    }
    if reports.is_empty() {
        return Ok(interrupt::EXIT_CODE.into());
    }

    if let Some(file) = plot_file {
        let runs = methods.iter().zip(&histories).map(|(method, steps)| Run {
            label: method.to_string(),
            steps,
        });
        let svg = plot::convergence(&system.name, &runs.collect::<Vec<_>>())?;
        file.write(|out| out.write_all(svg.as_bytes()))?;
    }
    let results = || methods.iter().zip(&reports);
    if args.json {
        let results = results().map(|(method, report)| {
            let mut result = Reports {
                system: &system,
                columns: slice::from_ref(report),
            }
            .json();
            result["requested"] = method.to_string().into();
            result
        });
        print_json(&json!({ "results": results.collect::<Value>() }))?;
    } else {
        let headings = [
            "method",
            "precond",
            "status",
            "iterations",
            "matvecs",
            "residual",
            "setup",
            "solve",
        ];
        let mut lines = vec![headings.map(String::from).to_vec()];
        lines.extend(results().map(|(&method, report)| line(method, report)));
        Destination::stdout().write(|out| write_aligned(out, &lines, 3))?;
    }
    if is_cut_short {
        return Ok(interrupt::EXIT_CODE.into());
    }
    Ok(Reports {
        system: &system,
        columns: &reports,
    }
    .exit_code())
}

/// Runs method `index` out of `count`, and keeps its steps if they will be drawn.
fn solve(
    args: &CompareArgs,
    system: &System,
    mut solver: spgsolve::Solver<'_>,
    (index, count): (usize, usize),
) -> Result<(Report, Vec<Progress>)> {
    let (mut bar, mut steps) = (SolveBar::new(), Vec::new());
    let report = solver.solve_with(system.b.column(0), &mut system.start(0)?, |step| {
        if !step.is_repeat {
            bar.update(step, index, count);
            steps.extend(args.plot.is_some().then_some(*step));
        }
        interrupt::flow()
    });
    Ok((report.map_err(|error| system.blame(error))?, steps))
}

fn line(requested: Method, report: &Report) -> Vec<String> {
    let preconds: Vec<_> = report
        .stages()
        .iter()
        .map(|stage| stage.precond.name())
        .collect();
    vec![
        if requested == report.method {
            requested.to_string()
        } else {
            format!("{requested} ({})", report.method)
        },
        preconds
            .chunk_by(PartialEq::eq)
            .map(|same| same[0])
            .collect::<Vec<_>>()
            .join(", "),
        report.status.to_string(),
        report.iterations.to_string(),
        report.matvecs.to_string(),
        format!("{:.2e}", report.relative_residual),
        format!("{:.1?}", report.setup_time),
        format!("{:.1?}", report.solve_time),
    ]
}
