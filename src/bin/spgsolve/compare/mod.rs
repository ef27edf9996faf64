//! `spgsolve compare`: several methods on one system, or on a folder of them.

mod args;
mod folder;
mod race;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use spgsolve::{Method, Report};

pub use self::args::CompareArgs;
use crate::{
    columns::aligned,
    failure::OutputFailure,
    interrupt,
    output::{Destination, print_json, say},
    plot::{self, ConvergenceCurves},
    report::Reports,
};

pub fn run(args: &CompareArgs) -> Result<ExitCode> {
    if let Some(path) = args.system.matrix.as_deref().filter(|path| path.is_dir()) {
        return folder::run(args, path);
    }
    ensure!(
        args.profile.is_none(),
        "a profile compares many matrices; name a folder of them, or use --plot"
    );
    let mut outputs = args
        .system
        .outputs(&[])
        .with_start(args.system.x0.as_deref());
    outputs.register_standard(true)?;
    let plot_file = outputs.register(args.plot.as_deref())?;
    let system = args.system.read()?;
    if system.b_is_default {
        say("no b was given, so b = A·1");
    } else if system.b.count() > 1 {
        say(format_args!(
            "comparing on the first of b's {} columns",
            system.b.count()
        ));
    }
    let methods = race::methods_or_usual(&args.methods, &args.system)?;

    let _deferred = interrupt::defer();
    let plotted = methods.iter().filter(|_| plot_file.is_some());
    let mut runs: Vec<_> = plotted
        .map(|method| ConvergenceCurves::new(method.to_string()))
        .collect();
    let reports = race::run(&system, &args.system, &methods, |step, index| {
        if let Some(run) = runs.get_mut(index) {
            run.record(step);
        }
    })?;
    runs.truncate(reports.len());
    if let Some(code) = interrupt::exit_code().filter(|_| reports.is_empty()) {
        return Ok(code);
    }

    let error = plot_file.and_then(|to| plot::convergence(&to, &system.name, &runs).err());
    let failure = OutputFailure::of_outputs(Vec::from_iter(error), false);
    let all = Reports {
        system: &system,
        columns: &reports,
    };
    let results = || methods.iter().zip(&reports);
    if args.json {
        let results = results().map(|(&method, report)| all.compared_json(method, report));
        let mut report = json!({ "results": results.collect::<Value>() });
        if let Some(failure) = &failure {
            failure.mark(&mut report);
        }
        print_json(&report)?;
    } else {
        for note in &system.notes {
            say(format_args!("note: {note}"));
        }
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
        Destination::stdout().write(|out| out.write_all(aligned(&lines, 3).as_bytes()))?;
    }
    Ok(failure.map_or_else(|| all.exit_code(), OutputFailure::exit_code))
}

fn line(requested: Method, report: &Report) -> Vec<String> {
    vec![
        if requested == report.method {
            requested.to_string()
        } else {
            format!("{requested} ({})", report.method)
        },
        report.precond.to_string(),
        report.status.to_string(),
        report.iterations.to_string(),
        report.matvecs.to_string(),
        format!("{:.2e}", report.relative_residual),
        format!("{:.1?}", report.setup_time),
        format!("{:.1?}", report.solve_time),
    ]
}
