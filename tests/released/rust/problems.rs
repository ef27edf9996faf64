//! The module `problems`.

use std::{error::Error, fmt::Debug};

use spgsolve::{
    CsrMatrix,
    problems::{BoundedProblem, ProblemError, diffusion_2d, poisson_2d, poisson_3d, torsion},
};

use super::AutoTraits;

const _: [fn(usize) -> Result<CsrMatrix, ProblemError>; 2] = [poisson_2d, poisson_3d];
const _: fn(usize, f64, u64) -> Result<CsrMatrix, ProblemError> = diffusion_2d;
const _: fn(usize) -> Result<BoundedProblem, ProblemError> = torsion;

implements!(BoundedProblem: AutoTraits + Clone + Debug);
fields!(BoundedProblem { a: CsrMatrix, b: Vec<f64>, lower: Vec<f64>, upper: Vec<f64> });

implements!(ProblemError: AutoTraits + Clone + Error + PartialEq + 'static);
const _: fn(usize) -> ProblemError = ProblemError::TooLarge;
const _: fn(f64) -> ProblemError = ProblemError::Contrast;
