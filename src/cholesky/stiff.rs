//! Tells a very stiff matrix from a singular one, where a pivot is as small as its rounding errors.
//!
//! The pivot stands for the curvature vᵀAv along its direction v, which is computed again from A as it
//! was given, in twice the precision. If the two agree, the pivot holds. If not, the gap to the next
//! eigenvalue decides. A rigid-body mode lies far below all others. The least eigenvalues of a fine
//! beam lie close together, and only a solve in twice the precision shows whether one is zero. The same goes
//! for a Laplacian on a weak spring, since set-up would have found its null vector.

use super::{panel::LEAST_PIVOT, pivots::SmallPivot, triangular::LowerFactor};
use crate::{
    kernel::{Buffer, Engine, buffer, checkpoint, collected, scalar::noise, zeroed_buffer},
    system::{ScaledMatrix, is_like_laplacian, significant_curvature},
};

/// A Rayleigh quotient of Â below this may be rounding.
pub(super) const NULL: f64 = 4e-16;
/// The relative error of a pivot that agrees with its curvature.
const AGREEMENT: f64 = 0.1;
/// A next eigenvalue of Â below this is tiny.
const TINY: f64 = 1e-12;

pub(super) enum PivotDiagnosis {
    /// All of them hold.
    Definite,
    /// Some do not, but A may well be definite.
    Stiff,
    /// These columns are null.
    Singular(Buffer<usize>),
}

/// Judges the `small_pivots`, which are all that may be null. Set-up must have found no null vector.
pub(super) fn examine(
    engine: &mut Engine,
    lower: &mut LowerFactor,
    a: ScaledMatrix<'_>,
    small_pivots: &[SmallPivot],
) -> PivotDiagnosis {
    let (mut doubtful, mut agree) = (buffer(0), true);
    for &SmallPivot { column, pivot, .. } in small_pivots {
        checkpoint();
        // It is scaled so that the factor gives it a curvature of 1.
        let direction = lower.direction(engine, column);
        let mut v: Buffer<f64> = zeroed_buffer(direction.len());
        for (&unknown, entry) in lower.symbolic.unknowns.iter().zip(&direction) {
            v[unknown as usize] = entry * a.factors[unknown as usize];
        }
        let curvature = significant_curvature(engine, (a.rows, a.factors), &v).unwrap_or(0.0);
        if pivot <= LEAST_PIVOT || curvature <= NULL * engine.serial_dot(&direction, &direction) {
            doubtful.push(column);
            agree &= pivot > LEAST_PIVOT && (curvature - 1.0).abs() < AGREEMENT;
        }
    }
    if agree {
        PivotDiagnosis::Definite
    } else if next_eigenvalue(engine, lower, &doubtful) < TINY || is_like_laplacian(engine, a.rows)
    {
        PivotDiagnosis::Stiff
    } else {
        PivotDiagnosis::Singular(doubtful)
    }
}

/// About the least eigenvalue of Â with the unknowns of these columns `held`, by a step of inverse iteration.
fn next_eigenvalue(engine: &mut Engine, lower: &mut LowerFactor, held: &[usize]) -> f64 {
    let mut z = collected(lower.symbolic.unknowns.len(), noise);
    lower.solve(engine, &mut z);
    held.iter().for_each(|&column| z[column] = 0.0);
    let curvature = engine.serial_dot(&z, &z);
    lower.solve_transposed(engine, &mut z);
    curvature / engine.serial_dot(&z, &z)
}
