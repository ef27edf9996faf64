//! The arguments of `spgsolve compare`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use spgsolve::Method;

use crate::args::SystemArgs;

#[derive(Args)]
pub struct CompareArgs {
    /// The methods, as for --method; `spgsolve --help` lists them [default: five common ones]
    #[arg(long, value_name = "a,b,...", value_delimiter = ',')]
    pub(super) methods: Vec<Method>,

    #[command(flatten)]
    pub(super) system: SystemArgs,

    /// Prints one JSON object, with a report for each method under "results"
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,

    /// Draws the residuals, and the steps of each method
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    pub(super) plot: Option<PathBuf>,

    /// If A is a folder, draws a performance profile over its matrices, and writes FILE.tsv beside it
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    pub(super) profile: Option<PathBuf>,

    /// What a performance profile compares
    #[arg(
        long,
        value_name = "COST",
        default_value = "iterations",
        help_heading = "Output"
    )]
    pub(super) by: Cost,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Cost {
    Iterations,
    /// The time of the solve, without the set-up that all methods share
    Time,
}
