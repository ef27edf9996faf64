//! Turns any error into one message, a JSON report if one was asked for, and exit code 2.

use std::{env, io, process::ExitCode};

use serde_json::json;
use spgsolve::{Error, io::ReadError};

use crate::output::{print_json, say};

const REFUSED: u8 = 2;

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

/// Also prints the help or the version, which clap hands over as errors.
pub fn bad_arguments(error: &clap::Error) -> ExitCode {
    _ = error.print();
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
    // The arguments may not have parsed, so they are searched.
    if env::args_os().any(|argument| argument == "--json") {
        _ = print_json(&json!({ "status": status, "message": message }));
    }
    ExitCode::from(REFUSED)
}
