//! The summary and the JSON report of a solve with one or more right-hand sides.

use std::{
    io::{self, Write},
    process::ExitCode,
    time::Duration,
};

use serde_json::{Value, json};
use spgsolve::{Method, Report, Status};

use crate::{failure::OutputFailure, input::LoadedSystem, interrupt, output::say};

/// The summary has a line for each column of b if there are at most this many, and otherwise only
/// for the worst.
const MOST_LISTED: usize = 20;

/// The reports of all columns, of which there is at least one.
pub struct Reports<'r> {
    pub system: &'r LoadedSystem,
    pub columns: &'r [Report],
}

impl Reports<'_> {
    /// The column that went worst, with its number: by status, then by residual.
    fn worst(&self) -> (usize, &Report) {
        let worst = (1..).zip(self.columns).max_by(|(_, a), (_, b)| {
            let by_status = exit_code(a.status).cmp(&exit_code(b.status));
            by_status.then(a.relative_residual.total_cmp(&b.relative_residual))
        });
        worst.expect("b has a column")
    }

    fn solve_time(&self) -> Duration {
        self.columns.iter().map(|report| report.solve_time).sum()
    }

    /// The program's exit code. Under MPI this is a collective call.
    pub fn exit_code(&self) -> ExitCode {
        interrupt::exit_code().unwrap_or_else(|| exit_code(self.worst().1.status).into())
    }

    pub fn summarise(&self) {
        let (number, worst) = self.worst();
        if self.system.b_is_default {
            say("no b was given, so b = A·1");
        }
        match self.columns {
            [only] => say(only),
            many if many.len() > MOST_LISTED => say(format_args!(
                "{} of {} columns converged; the worst is column {number}: {worst}",
                many.iter().filter(|report| report.converged()).count(),
                many.len()
            )),
            several => (1..)
                .zip(several)
                .for_each(|(j, report)| say(format_args!("column {j}: {report}"))),
        }
        let stages = worst.stages().iter().map(|stage| match worst.stages() {
            [_] => format!("{} with {}", stage.method, stage.precond),
            _ => format!(
                "{} with {} ({} iterations)",
                stage.method, stage.precond, stage.iterations
            ),
        });
        say(format_args!(
            "  method   {}",
            stages.collect::<Vec<_>>().join(", ")
        ));
        say(format_args!(
            "  system   {} unknowns, {} entries{}",
            worst.n,
            worst.nnz,
            if worst.ranks > 1 {
                format!(", on {} ranks", worst.ranks)
            } else {
                String::new()
            }
        ));
        if self.system.has_bounds() {
            say(format_args!(
                "  bounds   {} lower and {} upper active",
                worst.active_lower, worst.active_upper
            ));
        }
        for note in self.notes(worst) {
            say(format_args!("  note     {note}"));
        }
        say(format_args!(
            "  time     read {:.1?}, setup {:.1?}, solve {:.1?} ({}, {} thread{})",
            self.system.read_time,
            worst.setup_time,
            self.solve_time(),
            worst.kernel,
            worst.threads,
            if worst.threads == 1 { "" } else { "s" }
        ));
    }

    /// The notes of the readers, and then those of the solver.
    fn notes(&self, report: &Report) -> impl Iterator<Item = String> {
        let solver = report.notes().iter().map(ToString::to_string);
        self.system.notes.iter().cloned().chain(solver)
    }

    /// Writes the JSON report. The columns are written one by one, since there may be millions.
    pub fn write_json(
        &self,
        out: &mut dyn Write,
        failure: Option<&OutputFailure>,
    ) -> io::Result<()> {
        let mut report = self.column_json(self.worst().1);
        report["seconds"]["solve"] = self.solve_time().as_secs_f64().into();
        let precond_time: Duration = self.columns.iter().map(|own| own.precond_time).sum();
        report["precond_seconds"] = precond_time.as_secs_f64().into();
        if let Some(failure) = failure {
            failure.mark(&mut report);
        }
        if self.columns.len() == 1 {
            return writeln!(out, "{report:#}");
        }
        let fields = format!("{report:#}");
        write!(out, "{},\n  \"columns\": [", fields.trim_end_matches("\n}"))?;
        for (j, column) in self.columns.iter().enumerate() {
            let indented = format!("\n{:#}", self.column_json(column)).replace('\n', "\n    ");
            write!(out, "{}{indented}", if j > 0 { "," } else { "" })?;
        }
        writeln!(out, "\n  ]\n}}")
    }

    /// The report of one method that `compare` has run.
    pub fn compared_json(&self, requested: Method, report: &Report) -> Value {
        let mut result = self.column_json(report);
        result["requested"] = requested.to_string().into();
        result
    }

    fn column_json(&self, report: &Report) -> Value {
        let stages = report.stages().iter().map(|stage| {
            json!({
                "method": stage.method.to_string(),
                "precond": stage.precond.name(),
                "iterations": stage.iterations,
            })
        });
        json!({
            "status": report.status.name(),
            "message": report.to_string(),
            "method": report.method.to_string(),
            "precond": report.precond.name(),
            "stages": stages.collect::<Value>(),
            "notes": self.notes(report).collect::<Value>(),
            "n": report.n,
            "nnz": report.nnz,
            "iterations": report.iterations,
            "matvecs": report.matvecs,
            "residual": report.residual,
            "relative_residual": report.relative_residual,
            "backward_error": report.backward_error,
            "objective": report.objective,
            "active_lower": report.active_lower,
            "active_upper": report.active_upper,
            "ranks": report.ranks,
            "threads": report.threads,
            "kernel": report.kernel.name(),
            "seconds": {
                "read": self.system.read_time.as_secs_f64(),
                "setup": report.setup_time.as_secs_f64(),
                "solve": report.solve_time.as_secs_f64(),
            },
            "precond_seconds": report.precond_time.as_secs_f64(),
        })
    }
}

fn exit_code(status: Status) -> u8 {
    match status {
        Status::Converged => 0,
        Status::Interrupted => 130,
        _ => 1,
    }
}
