//! The arguments that name a system and set its solver, for every command that solves.

use std::{path::PathBuf, time::Duration};

use clap::Args;
use spgsolve::{Kernel, Method, Options, Precond, RelativeTo};

use crate::formats::InputFormat;

/// The system, and every setting of its solver but the method.
#[derive(Args, Clone)]
pub struct SystemArgs {
    /// The matrix: Matrix Market, Harwell-Boeing, .mat, .npz, .npy or PETSc, plain or compressed, or
    /// a SuiteSparse archive. FILE:NAME chooses one of a file's arrays; - is standard input
    #[arg(value_name = "A", required = true)]
    pub matrix: Option<PathBuf>,

    /// One or more right-hand sides: Matrix Market, plain text, CSV, .npy, .mat or PETSc [default:
    /// the one in A's file, or A·1]
    #[arg(value_name = "b")]
    pub rhs: Option<PathBuf>,

    /// The format of a matrix that is a bare list of entries; triplets0 counts from 0
    #[arg(long, value_name = "NAME")]
    pub format: Option<InputFormat>,

    /// The preconditioner: auto, none, jacobi, fsai, amg, cholesky, or direct for cholesky where that is affordable
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub precond: Precond,

    /// The nodes of an elastic body, a row of 2 or 3 coordinates each, from which multigrid takes
    /// its rigid-body modes
    #[arg(long, value_name = "FILE")]
    pub coordinates: Option<PathBuf>,

    /// Vectors that A nearly annihilates, a column each, for multigrid on any other layout
    #[arg(long, value_name = "FILE")]
    pub near_null: Option<PathBuf>,

    /// Solves (−A)x = −b, for a negative definite A
    #[arg(long)]
    pub negate: bool,

    /// The starting point [default: zero]
    #[arg(long, value_name = "FILE")]
    pub x0: Option<PathBuf>,

    /// Lower bounds on x; -inf is allowed
    #[arg(long, value_name = "NUMBER|FILE", allow_hyphen_values = true)]
    pub lower: Option<PathBuf>,

    /// Upper bounds on x; inf is allowed
    #[arg(long, value_name = "NUMBER|FILE", allow_hyphen_values = true)]
    pub upper: Option<PathBuf>,

    /// Stops at ‖b − Ax‖ ≤ max(rtol·‖b‖, atol)
    #[arg(long, default_value = "1e-8", value_parser = non_negative, allow_hyphen_values = true, help_heading = "Stopping")]
    pub rtol: f64,

    /// The absolute tolerance
    #[arg(long, default_value = "0", value_parser = non_negative, allow_hyphen_values = true, help_heading = "Stopping")]
    pub atol: f64,

    /// With start, the first residual takes the place of ‖b‖
    #[arg(
        long,
        value_name = "rhs|start",
        default_value = "rhs",
        help_heading = "Stopping"
    )]
    pub relative_to: RelativeTo,

    /// The most iterations for each right-hand side [default: max(100000, 10n)]
    #[arg(long, value_name = "N", value_parser = count, allow_hyphen_values = true, help_heading = "Stopping")]
    pub max_iter: Option<usize>,

    /// The most time to iterate, for all right-hand sides together
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_hyphen_values = true, help_heading = "Stopping")]
    pub time_limit: Option<Duration>,

    /// The most threads to use; x does not depend on it [default: RAYON_NUM_THREADS, or
    /// OMP_NUM_THREADS, or all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Machine")]
    pub threads: Option<u32>,

    /// The instruction set: auto, portable, avx2 or avx512; x does not depend on it
    #[arg(
        long,
        value_name = "NAME",
        default_value = "auto",
        help_heading = "Machine"
    )]
    pub kernel: Kernel,

    /// The seed of the rand method
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,
}

impl SystemArgs {
    pub fn options(&self, method: Method) -> Options {
        Options::new()
            .method(method)
            .precond(self.precond)
            .rtol(self.rtol)
            .atol(self.atol)
            .relative_to(self.relative_to)
            .max_iter(self.max_iter)
            .time_limit(self.time_limit)
            .threads(self.threads.map(|threads| threads as usize))
            .kernel(self.kernel)
            .seed(self.seed)
            .negate(self.negate)
    }
}

fn non_negative(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|number: &f64| *number >= 0.0 && number.is_finite());
    number.ok_or("it must be a finite number, 0 or more")
}

/// Takes 1e6 as well as 1000000.
fn count(text: &str) -> Result<usize, &'static str> {
    let number = non_negative(text)
        .ok()
        .filter(|number| number.fract() == 0.0);
    number
        .map(|number| number as usize)
        .ok_or("it must be a whole number, 0 or more")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    Ok(Duration::try_from_secs_f64(non_negative(text)?).unwrap_or(Duration::MAX))
}
