//! The `spgsolve` program.

mod args;
mod cli;
#[path = "../../paper/columns.rs"]
mod columns;
mod compare;
mod failure;
mod files;
mod formats;
mod generate;
mod history;
mod info;
mod input;
mod interrupt;
mod local_matrix;
mod lstsq;
mod near_null;
mod output;
mod paper;
mod plot;
mod pool;
mod processes;
mod progress;
mod report;
mod solutions;
mod solve;

use std::process::ExitCode;

use cli::{Cli, Command};

fn main() -> ExitCode {
    let _session = processes::MpiSession::join();
    if let Err(error) = processes::ensure_consistent() {
        return failure::report(&error);
    }
    let cli = match Cli::from_arguments() {
        Ok(cli) => cli,
        Err(error) => return failure::bad_arguments(&error),
    };
    let result = interrupt::install().and_then(|()| match &cli.command {
        None => solve::run(&cli.solve),
        Some(_) if processes::is_distributed() => Err(processes::serial_command_error()),
        Some(Command::Lstsq(args)) => lstsq::run(args),
        Some(Command::Info(args)) => info::run(args),
        Some(Command::Generate(args)) => generate::run(args),
        Some(Command::Compare(args)) => compare::run(args),
        Some(Command::Paper(args)) => paper::run(args),
    });
    result.unwrap_or_else(|error| failure::report(&error))
}
