//! Turns any error into one message, a JSON report if one was asked for, and exit code 2.

use std::{env, io, process::ExitCode};

use serde_json::{Value, json};
use spgsolve::{Error, io::ReadError};

use crate::{
    output::{print_json, say},
    processes,
};

const REFUSED: u8 = 2;

/// The library's error, with its advice put in terms of files and flags.
pub fn for_program(error: Error) -> Error {
    match error {
        Error::OneTriangle => Error::InvalidShape(
            "the matrix holds only one triangle; give both, or in a Matrix Market file change \
             `general` to `symmetric` in the first line"
                .into(),
        ),
        Error::NotPositiveDefinite(evidence) => {
            Error::NotPositiveDefinite(evidence.replace("the option `negate`", "`--negate`"))
        }
        other => other,
    }
}

/// A failure to write some outputs, after a solve whose report should still be printed.
pub struct OutputFailure {
    message: String,
}

impl OutputFailure {
    /// Prints the `errors` and returns the failure, if any process has one. This is a collective
    /// call.
    pub fn of_outputs(errors: Vec<anyhow::Error>, has_written_x: bool) -> Option<Self> {
        let mut causes = Vec::from_iter(errors.iter().map(|error| format!("{error:#}")));
        causes.extend(has_written_x.then(|| "x was written".into()));
        let outcome = match errors.is_empty() {
            true => Ok(()),
            false => Err(anyhow::Error::msg(causes.join("; "))),
        };
        let message = processes::collective_result(outcome).err()?.to_string();
        say(format_args!("error: {message}"));
        Some(Self { message })
    }

    /// Replaces the status of the JSON report, and puts this failure at the start of its message.
    pub fn mark(&self, report: &mut Value) {
        report["status"] = "io_error".into();
        report["message"] = match report["message"].as_str() {
            Some(solve) => format!("{}; the solve: {solve}", self.message).into(),
            None => self.message.clone().into(),
        };
    }

    pub fn exit_code(self) -> ExitCode {
        ExitCode::from(REFUSED)
    }
}

pub fn report(error: &anyhow::Error) -> ExitCode {
    let is_io = match error.downcast_ref::<ReadError>() {
        Some(error) => error.is_io(),
        None => error.is::<io::Error>(),
    };
    let status = match error.downcast_ref() {
        Some(Error::NotPositiveDefinite(_)) => "not_positive_definite",
        _ if is_io => "io_error",
        _ => "invalid_input",
    };
    let message = format!("{error:#}");
    say(format_args!("error: {message}"));
    refuse(status, &message)
}

/// Reports bad arguments. Also prints the help or the version, which clap returns as errors.
pub fn bad_arguments(error: &clap::Error) -> ExitCode {
    if processes::is_printer() {
        _ = error.print();
    }
    if !error.use_stderr() {
        return ExitCode::SUCCESS;
    }
    let text = error.render().to_string();
    let cause = text
        .split("\n\n")
        .next()
        .unwrap_or_default()
        .trim_start_matches("error: ");
    refuse(
        "invalid_input",
        &cause.split_whitespace().collect::<Vec<_>>().join(" "),
    )
}

fn refuse(status: &str, message: &str) -> ExitCode {
    // Parsing may have failed, so the raw arguments are searched for `--json`.
    if env::args_os().any(|argument| argument == "--json") {
        _ = print_json(&json!({ "status": status, "message": message }));
    }
    ExitCode::from(REFUSED)
}
