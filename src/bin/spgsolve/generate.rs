//! `spgsolve generate`: writes a test problem to files.

use std::{path::PathBuf, process::ExitCode};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use spgsolve::{
    CsrMatrix, Operator,
    io::{Columns, write_matrix, write_vectors},
    paper::{HouseholderOperator, Problem, Spectrum},
    problems,
};

use crate::{
    interrupt,
    output::{Destination, OutputChecker, say},
    progress,
};

#[derive(Args)]
pub struct GenerateArgs {
    kind: ProblemKind,

    /// The points along a side of a grid [default: 100], or the unknowns of a set [1000] or of
    /// log-spaced [10000]
    size: Option<usize>,

    /// The condition number of a set or of log-spaced [default: 1e4]
    #[arg(long)]
    kappa: Option<f64>,

    /// The ratio of the two coefficients of diffusion [default: 1e4]
    #[arg(long)]
    contrast: Option<f64>,

    /// Chooses among the random problems
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,

    /// Writes A [default: standard output]
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// Writes b
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    rhs: Option<PathBuf>,

    /// Writes the paper's starting point for a set or for log-spaced
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    x0: Option<PathBuf>,

    /// Writes the lower bounds of obstacle
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    lower: Option<PathBuf>,

    /// Writes the upper bounds of obstacle
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    upper: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ProblemKind {
    /// The five-point Laplacian, with b = 1
    Poisson2d,
    /// The seven-point Laplacian, with b = 1
    Poisson3d,
    /// 2D diffusion with a coefficient that jumps between random patches, and b = 1
    Diffusion,
    /// Elastic-plastic torsion, with its bounds
    Obstacle,
    /// The paper's dense QVQᵀ, with eigenvalues uniform from 1 to κ and a random b
    Set1,
    /// As set1, with 20% of the eigenvalues below 100 and the rest above κ/2
    Set2,
    /// As set2, with 50% below 100
    Set3,
    /// As set2, with 80% below 100
    Set4,
    /// As set1, with 20% below 100, 20% above κ/2 and the rest between
    Set5,
    /// As set2, with ten below 100
    Set6,
    /// As set2, with ten above κ/2
    Set7,
    /// The paper's diagonal matrix, log-spaced from 1 to κ, with b = 0 and a random start
    #[value(alias = "logspaced")]
    LogSpaced,
}

impl ProblemKind {
    fn spectrum(self) -> Option<Spectrum> {
        let sets = [
            Self::Set1,
            Self::Set2,
            Self::Set3,
            Self::Set4,
            Self::Set5,
            Self::Set6,
            Self::Set7,
        ];
        let set = (1..)
            .zip(sets)
            .find(|&(_, set)| set == self)
            .map(|(number, _)| Spectrum::Set(number));
        set.or((self == Self::LogSpaced).then_some(Spectrum::LogSpaced))
    }
}

/// A, and the vectors b, x0, lower and upper. A vector that the problem does not have is empty.
type Generated = (CsrMatrix, [Vec<f64>; 4]);

pub fn run(args: &GenerateArgs) -> Result<ExitCode> {
    refuse_inapplicable_options(args)?;
    let mut outputs = OutputChecker::protecting([]);
    outputs.register_standard(args.output.is_none())?;
    let matrix_file = outputs
        .register(args.output.as_deref())?
        .unwrap_or_else(Destination::stdout);
    let paths = [&args.rhs, &args.x0, &args.lower, &args.upper];
    let vector_files = paths
        .into_iter()
        .map(|path| outputs.register(path.as_deref()))
        .collect::<Result<Vec<_>>>()?;

    let spinner = progress::spinner("generating");
    let (a, vectors) = match args.kind.spectrum() {
        Some(spectrum) => from_paper(args, spectrum)?,
        None => on_grid(args)?,
    };
    drop(spinner);

    let mut staged = vec![matrix_file.stage(|out| write_matrix(out, &a))?];
    for (file, values) in vector_files.iter().zip(vectors) {
        if let Some(file) = file {
            staged.push(file.stage(|out| write_vectors(out, &Columns::new(a.rows(), values)))?);
        }
    }
    // A signal must not leave a new A beside an old b.
    interrupt::postponed(|| staged.into_iter().try_for_each(|file| file.commit()))?;
    say(format_args!(
        "generated {} unknowns and {} entries",
        a.rows(),
        a.nnz()
    ));
    Ok(ExitCode::SUCCESS)
}

fn refuse_inapplicable_options(args: &GenerateArgs) -> Result<()> {
    let papers = (
        args.kind.spectrum().is_some(),
        "set1 to set7 and log-spaced",
    );
    let obstacle = (args.kind == ProblemKind::Obstacle, "obstacle");
    for (option, given, (applies, kinds)) in [
        ("--kappa", args.kappa.is_some(), papers),
        ("--x0", args.x0.is_some(), papers),
        (
            "--contrast",
            args.contrast.is_some(),
            (args.kind == ProblemKind::Diffusion, "diffusion"),
        ),
        ("--lower", args.lower.is_some(), obstacle),
        ("--upper", args.upper.is_some(), obstacle),
    ] {
        ensure!(
            applies || !given,
            "{option} is only for {kinds}; leave it out"
        );
    }
    Ok(())
}

fn on_grid(args: &GenerateArgs) -> Result<Generated> {
    let side = args.size.unwrap_or(100);
    ensure!(side > 0, "the side of a grid must be 1 or more");
    let a = match args.kind {
        ProblemKind::Obstacle => {
            let problem = problems::torsion(side)?;
            return Ok((
                problem.a,
                [problem.b, Vec::new(), problem.lower, problem.upper],
            ));
        }
        ProblemKind::Diffusion => {
            problems::diffusion_2d(side, args.contrast.unwrap_or(1e4), args.seed)?
        }
        ProblemKind::Poisson3d => problems::poisson_3d(side)?,
        _ => problems::poisson_2d(side)?,
    };
    let b = vec![1.0; a.rows()];
    Ok((a, [b, Vec::new(), Vec::new(), Vec::new()]))
}

fn from_paper(args: &GenerateArgs, spectrum: Spectrum) -> Result<Generated> {
    // The sets are dense, which limits their size.
    let (usual, most) = match spectrum {
        Spectrum::Set(_) => (1000, 5000),
        _ => (10_000, 10_000_000),
    };
    let (n, kappa) = (args.size.unwrap_or(usual), args.kappa.unwrap_or(1e4));
    ensure!(
        n <= most,
        "this problem takes at most {most} unknowns, not {n}"
    );
    let Problem { a, b, start, .. } = Problem::new(spectrum, n, kappa, args.seed)?;
    let a = match spectrum {
        Spectrum::Set(_) => form(a),
        _ => CsrMatrix::new(
            (n, n),
            (0..=n).collect(),
            (0..n as u32).collect(),
            a.eigenvalues().to_vec(),
        ),
    };
    Ok((a, [b, start, Vec::new(), Vec::new()]))
}

/// Forms QVQᵀ explicitly, by applying it to each unit vector.
fn form(mut a: HouseholderOperator) -> CsrMatrix {
    let n = a.dim();
    let (mut unit, mut values) = (vec![0.0; n], vec![0.0; n * n]);
    for i in 0..n {
        let (above, row) = values[..(i + 1) * n].split_at_mut(i * n);
        unit[i] = 1.0;
        a.apply(&unit, row);
        unit[i] = 0.0;
        // Rounding makes the triangles differ, so the lower one is copied from the upper.
        for j in 0..i {
            row[j] = above[j * n + i];
        }
    }
    let starts = (0..=n).map(|row| row * n).collect();
    let columns = (0..n).flat_map(|_| 0..n as u32).collect();
    CsrMatrix::new((n, n), starts, columns, values)
}
