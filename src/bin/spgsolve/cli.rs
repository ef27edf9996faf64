//! The commands, and the help that lists them.

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use spgsolve::Method;

use crate::{
    compare::CompareArgs,
    generate::GenerateArgs,
    info::InfoArgs,
    lstsq::{self, LstsqArgs},
    paper::PaperArgs,
    solve::SolveArgs,
};

/// Solves a sparse symmetric positive definite system Ax = b.
#[derive(Parser)]
#[command(
    version,
    after_help = closing_help(),
    arg_required_else_help = true,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    max_term_width = 100
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub solve: SolveArgs,
}

impl Cli {
    pub fn from_arguments() -> Result<Self, clap::Error> {
        let command = Self::command().mut_subcommand("lstsq", |command| {
            lstsq::reworded(command).after_help(closing_help())
        });
        Self::from_arg_matches(&command.try_get_matches()?)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Minimises ‖Cx − d‖ for a rectangular C, with weights, penalties and bounds
    Lstsq(LstsqArgs),
    /// Describes a matrix, and estimates its condition number
    Info(InfoArgs),
    /// Writes a test problem
    Generate(GenerateArgs),
    /// Runs several methods on one system, or on each matrix in a folder
    Compare(CompareArgs),
    /// Reruns an experiment of Dai, Huang and Liu's paper, beside its printed figures
    Paper(PaperArgs),
}

fn closing_help() -> String {
    let mut help = String::from("Methods, with the defaults of their parameters:\n");
    for method in Method::all() {
        let mut name = method.name().to_owned();
        for parameter in method.parameters() {
            name += &format!(":{}={}", parameter.name(), parameter.default_value());
        }
        help += &format!("  {name:<31}{}\n", method.summary());
    }
    help + "\nAll but auto, cg, abbmin2, sd, mg, dy and sdc also take delay=1, which hides their sums across ranks.\n\nExit codes:\n  \
        0    converged\n  \
        1    reached a limit or stagnated; the best x is written\n  \
        2    bad arguments, bad input or a failure to write\n  \
        130  interrupted by Ctrl-C; the best x is written\n  \
        143  the same after SIGTERM, and 129 after SIGHUP"
}
