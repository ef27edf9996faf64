//! The summary and the JSON report of a solve with one or more right-hand sides.

use std::{process::ExitCode, time::Duration};

use serde_json::{Value, json};
use spgsolve::{Report, Status};

use crate::{input::System, interrupt, output::say};

/// The reports of all columns, of which there is at least one.
pub struct Reports<'r> {
    pub system: &'r System,
    pub columns: &'r [Report],
}

impl Reports<'_> {
    /// The column that went worst: by status, then by residual.
    fn worst(&self) -> &Report {
        let worst = self.columns.iter().max_by(|a, b| {
            let by_status = exit_code(a.status).cmp(&exit_code(b.status));
            by_status.then(a.relative_residual.total_cmp(&b.relative_residual))
        });
        worst.expect("b has a column")
    }

    fn solve_time(&self) -> Duration {
        self.columns.iter().map(|report| report.solve_time).sum()
    }

    pub fn exit_code(&self) -> ExitCode {
        exit_code(self.worst().status).into()
    }

    pub fn summarise(&self) {
        let worst = self.worst();
        if self.system.b_is_default {
            say("no b was given, so b = A·1");
        }
        match self.columns {
            [only] => say(only),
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
        for note in worst.notes() {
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

    pub fn json(&self) -> Value {
        let mut report = self.column_json(self.worst());
        report["seconds"]["solve"] = self.solve_time().as_secs_f64().into();
        if self.columns.len() > 1 {
            report["columns"] = self
                .columns
                .iter()
                .map(|column| self.column_json(column))
                .collect();
        }
        report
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
            "notes": report.notes().iter().map(ToString::to_string).collect::<Value>(),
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
        })
    }
}

fn exit_code(status: Status) -> u8 {
    match status {
        Status::Converged => 0,
        Status::Interrupted => interrupt::EXIT_CODE,
        _ => 1,
    }
}
