//! The program, as scripts see it.

mod exit_codes;
mod files;
mod flags;
mod reports;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/samples")
}

fn sample(name: &str) -> String {
    fs::read_to_string(samples().join(name)).unwrap()
}

/// It runs among the samples, so it must be told to write to standard output.
fn spgsolve(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_spgsolve"));
    command
        .current_dir(samples())
        .args(arguments.split_whitespace());
    command
}

/// The standard output of a run that must succeed.
#[track_caller]
fn printed(arguments: &str) -> String {
    let output = spgsolve(arguments).output().unwrap();
    assert!(output.status.success(), "{arguments}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}
