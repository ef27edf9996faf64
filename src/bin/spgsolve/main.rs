//! The `spgsolve` program.

mod args;
mod cli;
mod columns;
mod compare;
mod failure;
mod files;
mod formats;
mod generate;
mod hints;
mod history;
mod info;
mod input;
mod interrupt;
mod job;
mod output;
mod paper;
mod plot;
mod pool;
mod progress;
mod report;
mod rows;
mod solutions;
mod solve;

use std::process::ExitCode;

use clap::Parser;
use cli::{Cli, Command};

fn main() -> ExitCode {
    let _job = job::Job::join();
    if let Err(error) = job::ensure_consistent() {
        return failure::report(&error);
    }
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return failure::bad_arguments(&error),
    };
    let result = interrupt::install().and_then(|()| match &cli.command {
        None => solve::run(&cli.solve),
        Some(_) if job::is_shared() => Err(job::serial_command_error()),
        Some(Command::Info(args)) => info::run(args),
        Some(Command::Generate(args)) => generate::run(args),
        Some(Command::Compare(args)) => compare::run(args),
        Some(Command::Paper(args)) => paper::run(args),
    });
    result.unwrap_or_else(|error| failure::report(&error))
}
