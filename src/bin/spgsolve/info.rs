//! `spgsolve info`: describes a matrix, and estimates its extreme eigenvalues.

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::Args;
use serde_json::json;
use spgsolve::{
    CsrMatrix, Error, FnOperator, Matrix, Options, PackedMatrix, Solver, Status, largest_eigenvalue,
};

use crate::{
    failure::for_program,
    files::{file_of, read_matrix_file},
    formats::InputFormat,
    output::{Destination, OutputChecker, print_json},
    pool, progress,
};

const MAX_PRODUCTS: usize = 300;
const MAX_SOLVES: usize = 20;
/// A solve that stagnates is still accurate enough for an estimate, up to this relative residual.
const USABLE: f64 = 1e-4;

#[derive(Args)]
pub struct InfoArgs {
    /// Any real, integer or pattern matrix; - is standard input
    file: PathBuf,

    /// The format of a matrix that is a bare list of entries; triplets0 counts from 0
    #[arg(long, value_name = "NAME")]
    format: Option<InputFormat>,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Default)]
struct SpectrumEstimate {
    symmetric: bool,
    /// `None` if definiteness could not be determined.
    positive_definite: Option<bool>,
    lambda_min: Option<f64>,
    lambda_max: Option<f64>,
    note: String,
}

pub fn run(args: &InfoArgs) -> Result<ExitCode> {
    OutputChecker::protecting([file_of(&args.file)]).register_standard(true)?;
    pool::limit(None);
    let file = read_matrix_file(&args.file, args.format, false)?;
    let a = &file.matrix;
    let spectrum = if a.shape() == (0, 0) {
        SpectrumEstimate {
            symmetric: true,
            note: "the matrix is empty".into(),
            ..SpectrumEstimate::default()
        }
    } else if file.pattern {
        let symmetric = a.rows() == a.cols() && sprs::is_symmetric(a);
        SpectrumEstimate {
            symmetric,
            note: "a pattern has no values; its entries count as 1".into(),
            ..SpectrumEstimate::default()
        }
    } else {
        spectrum(a)?
    };
    let SpectrumEstimate {
        symmetric,
        positive_definite,
        lambda_min,
        lambda_max,
        note,
    } = spectrum;
    let condition = lambda_max.zip(lambda_min).map(|(max, min)| max / min);
    let frobenius_norm = frobenius_norm(a.data());

    if args.json {
        let mut report = json!({
            "rows": a.rows(),
            "cols": a.cols(),
            "nnz": a.nnz(),
            "symmetric": symmetric,
            "frobenius_norm": frobenius_norm,
            "positive_definite": positive_definite,
            "note": note,
            "notes": file.notes,
        });
        for (key, estimate) in [
            ("lambda_min", lambda_min),
            ("lambda_max", lambda_max),
            ("condition_estimate", condition),
        ] {
            if let Some(estimate) = estimate {
                report[key] = estimate.into();
            }
        }
        print_json(&report)?;
    } else {
        Destination::stdout().write(|out| {
            let answer = |yes| if yes { "yes" } else { "no" };
            writeln!(out, "size                {} × {}", a.rows(), a.cols())?;
            writeln!(out, "entries             {}", a.nnz())?;
            writeln!(out, "symmetric           {}", answer(symmetric))?;
            writeln!(out, "Frobenius norm      {frobenius_norm:.6e}")?;
            writeln!(
                out,
                "positive definite   {}",
                positive_definite.map_or("unknown", answer)
            )?;
            for (name, estimate) in [
                ("least eigenvalue", lambda_min),
                ("largest eigenvalue", lambda_max),
                ("condition number", condition),
            ] {
                if let Some(estimate) = estimate {
                    writeln!(out, "{name:<20}{estimate:.3e} (estimate)")?;
                }
            }
            for note in &file.notes {
                writeln!(out, "{note}")?;
            }
            writeln!(out, "{note}")
        })?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Estimates the extreme eigenvalues by Lanczos. The least one is the reciprocal of the largest
/// eigenvalue of A⁻¹, which Lanczos finds in few steps.
fn spectrum(a: &CsrMatrix) -> Result<SpectrumEstimate> {
    let _spinner = progress::spinner("estimating eigenvalues");
    let refused = |error: Error| match error {
        Error::OutOfMemory { .. } => Err(error.into()),
        _ => Ok(SpectrumEstimate {
            symmetric: matches!(error, Error::NotPositiveDefinite(_)),
            positive_definite: Some(false),
            note: for_program(error).to_string(),
            ..SpectrumEstimate::default()
        }),
    };
    let mut solver = match Solver::new(a, &Options::new()) {
        Ok(solver) => solver,
        Err(error) => return refused(error),
    };
    let mut failure = None;
    let inverse = FnOperator::new(a.rows(), |b, x| {
        x.fill(0.0);
        if failure.is_none() {
            failure = match solver.solve(b, x) {
                Ok(report) if report.relative_residual <= USABLE => None,
                other => Some(other),
            };
        }
    });
    let lambda_min = 1.0 / largest_eigenvalue(inverse, MAX_SOLVES);
    let (lambda_min, note) = match failure {
        Some(Err(error)) => return refused(error),
        Some(Ok(report)) if report.status == Status::Stagnated => (
            None,
            "the matrix is singular, or too ill-conditioned to tell it from a singular one",
        ),
        Some(Ok(_)) => (
            None,
            "solves with the matrix converge too slowly to estimate its least eigenvalue",
        ),
        None => (
            Some(lambda_min),
            "the eigenvalues are Lanczos estimates, so the true condition number can be larger",
        ),
    };
    let packed = PackedMatrix::new(&Matrix::try_from(a)?, &Options::new())?;
    Ok(SpectrumEstimate {
        symmetric: true,
        positive_definite: lambda_min.map(|_| true),
        lambda_min,
        lambda_max: Some(largest_eigenvalue(packed, MAX_PRODUCTS)),
        note: note.into(),
    })
}

fn frobenius_norm(values: &[f64]) -> f64 {
    let largest = values
        .iter()
        .fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    largest
        * values
            .iter()
            .fold(0.0, |sum, value| sum + (value / largest).powi(2))
            .sqrt()
}
