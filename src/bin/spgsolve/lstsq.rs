//! The command `lstsq`. It shares its inputs and outputs with a solve.

use std::{mem, path::PathBuf, process::ExitCode};

use anyhow::{Result, ensure};
use clap::{Args, Command};
use spgsolve::{CsrMatrix, DesignMatrix, LeastSquares};

use crate::{
    input::{LoadedSystem, Shape, bound, read_number_or_vector},
    local_matrix::LocalMatrix,
    progress, solutions,
    solve::SolveArgs,
};

#[derive(Args)]
pub struct LstsqArgs {
    #[command(flatten)]
    solve: SolveArgs,

    /// Adds ½ Σ l2·x² to the objective
    #[arg(
        long,
        value_name = "NUMBER|FILE",
        allow_hyphen_values = true,
        help_heading = "Objective"
    )]
    l2: Option<PathBuf>,

    /// Adds Σ l1·|x| to the objective
    #[arg(
        long,
        value_name = "NUMBER|FILE",
        allow_hyphen_values = true,
        help_heading = "Objective"
    )]
    l1: Option<PathBuf>,

    /// Multiplies the square of each row's misfit
    #[arg(
        long,
        value_name = "NUMBER|FILE",
        allow_hyphen_values = true,
        help_heading = "Objective"
    )]
    weights: Option<PathBuf>,
}

/// Puts the help of the shared arguments in terms of least squares.
pub fn reworded(command: Command) -> Command {
    command.mut_args(|arg| match arg.get_id().as_str() {
        "matrix" => arg
            .value_name("C")
            .help("The matrix, of any shape and in any format that a solve takes"),
        "rhs" => arg
            .value_name("d")
            .help("One or more columns of data [default: those in C's file]"),
        "rtol" => arg.help("Stops when the projected gradient is this fraction of that at x = 0"),
        "relative_to" => {
            arg.help("With start, rtol is relative to the gradient at the starting point")
        }
        "coordinates" | "near_null" | "negate" => arg.hide(true),
        _ => arg,
    })
}

pub fn run(args: &LstsqArgs) -> Result<ExitCode> {
    let (shared, own) = (&args.solve.system, [&args.l2, &args.l1, &args.weights]);
    ensure!(
        !shared.negate && shared.coordinates.is_none() && shared.near_null.is_none(),
        "lstsq takes none of --negate, --coordinates and --near-null"
    );
    let to = args.solve.destinations(&own)?;
    let mut system = shared.read_as(Shape::Any, &own)?;
    ensure!(
        !system.b_is_default,
        "lstsq needs the data; name their file after that of C"
    );
    let problem = args.set_up(&mut system)?;
    args.solve.solve_and_write(to, &system, |observe| {
        solutions::solve_all(shared, &system, problem, observe)
    })
}

impl LstsqArgs {
    fn set_up(&self, system: &mut LoadedSystem) -> Result<LeastSquares<'static>> {
        let _spinner = progress::spinner("setting up");
        let (rows, columns) = (system.b.rows(), system.a.count());
        let mut read = |path, len| {
            read_number_or_vector(path, &mut system.notes, |path| {
                LocalMatrix::read_entries(path, len)
            })
        };
        let (l2, l1, weights) = (
            read(&self.l2, columns)?,
            read(&self.l1, columns)?,
            read(&self.weights, rows)?,
        );
        // The problem has a copy of C, so only its shape stays here.
        let c = match &mut system.a {
            LocalMatrix::All(c) => mem::replace(c, CsrMatrix::zero(c.shape())),
            #[cfg(feature = "mpi")]
            LocalMatrix::Share(..) => unreachable!("the command is refused under mpirun"),
        };
        let design =
            DesignMatrix::from_sprs(c.view()).map_err(|error| system.in_matrix_file(error))?;
        drop(c);
        let options = self
            .solve
            .system
            .options(self.solve.method)
            .solves(system.b.count());
        let mut problem = LeastSquares::new(design.with_weights(bound(&weights, 1.0))?, &options)?;
        problem.set_l2(bound(&l2, 0.0))?;
        problem.set_l1(bound(&l1, 0.0))?;
        let [lower, upper] = system.bounds();
        problem.set_bounds(lower, upper)?;
        Ok(problem)
    }
}
