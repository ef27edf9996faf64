//! Tells a very ill-conditioned (stiff) matrix from a singular one, when a pivot is as small as its
//! rounding errors.
//!
//! In exact arithmetic a pivot equals vᵀAv for its direction v. That product is computed again from
//! the unscaled A, in twice the precision. If the two agree, the pivot is accurate. If not, the gap
//! to the next eigenvalue decides:
//!
//! - A rigid-body mode lies far below all other eigenvalues, so a large gap means singular.
//! - The least eigenvalues of a finely meshed beam lie close together, so a small gap means stiff.
//!   Only a solve in twice the precision can then show whether one of them is zero.
//! - A Laplacian that is only weakly grounded is stiff too, because the set-up would have found a
//!   constant null vector.

use super::{panel::LEAST_PIVOT, pivots::SmallPivot, triangular::LowerFactor};
use crate::{
    kernel::{
        Buffer, CsrView, Engine, buffer, checkpoint, collected, scalar::noise, zeroed_buffer,
    },
    system::{is_like_laplacian, significant_curvature},
};

/// A Rayleigh quotient of Â below this may be a rounding error.
pub(super) const NULL: f64 = 4e-16;
/// A pivot is accurate if it agrees with the recomputed vᵀAv to this relative error.
const AGREEMENT: f64 = 0.1;
/// If the next eigenvalue of Â is below this, there is no gap.
const TINY: f64 = 1e-12;

pub(super) enum PivotDiagnosis {
    /// All pivots are accurate and positive.
    Definite,
    /// Some pivots are inaccurate, but A may well be definite.
    Stiff,
    /// The pivots of these columns are null.
    Singular(Buffer<usize>),
}

/// Examines the `small_pivots`, which must include all that may be null. It applies only if the
/// set-up has found no null vector.
pub(super) fn examine(
    engine: &mut Engine,
    lower: &mut LowerFactor,
    (a, factors): (CsrView<'_>, &[f64]),
    small_pivots: &[SmallPivot],
) -> PivotDiagnosis {
    let (mut doubtful, mut agree) = (buffer(0), true);
    for &SmallPivot { column, pivot, .. } in small_pivots {
        checkpoint();
        // The direction is scaled so that vᵀLLᵀv = 1.
        let direction = lower.direction(engine, column);
        let mut v: Buffer<f64> = zeroed_buffer(direction.len());
        for (&unknown, entry) in lower.symbolic.unknowns.iter().zip(&direction) {
            v[unknown as usize] = entry * factors[unknown as usize];
        }
        let curvature = significant_curvature(engine, (a, factors), &v).unwrap_or(0.0);
        if pivot <= LEAST_PIVOT || curvature <= NULL * engine.serial_dot(&direction, &direction) {
            doubtful.push(column);
            agree &= pivot > LEAST_PIVOT && (curvature - 1.0).abs() < AGREEMENT;
        }
    }
    if agree {
        PivotDiagnosis::Definite
    } else if next_eigenvalue(engine, lower, &doubtful) < TINY || is_like_laplacian(engine, a) {
        PivotDiagnosis::Stiff
    } else {
        PivotDiagnosis::Singular(doubtful)
    }
}

/// Estimates the least eigenvalue of Â with the unknowns of the `held` columns fixed, by one step
/// of inverse iteration.
fn next_eigenvalue(engine: &mut Engine, lower: &mut LowerFactor, held: &[usize]) -> f64 {
    let mut z = collected(lower.symbolic.unknowns.len(), noise);
    lower.solve(engine, &mut z);
    held.iter().for_each(|&column| z[column] = 0.0);
    let curvature = engine.serial_dot(&z, &z);
    lower.solve_transposed(engine, &mut z);
    curvature / engine.serial_dot(&z, &z)
}
