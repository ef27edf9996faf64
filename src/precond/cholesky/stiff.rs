//! Tells a very stiff matrix from a singular one, where a pivot is as small as its rounding errors.
//!
//! The pivot stands for the curvature vᵀAv along its direction v, which is computed again from A as it
//! was given, in twice the precision. That of a singular matrix is zero, or is only the rounding of the
//! entries. On a uniform mesh those roundings add up, so a positive curvature also needs one of:
//!
//! - The pivot agrees with it, so the factorisation was accurate.
//! - The next eigenvalue is tiny too, as on a fine beam. A rigid-body mode lies far below the rest.

use super::{panel::LEAST_PIVOT, pivots::Suspect, triangular::Lower};
use crate::{
    kernel::{Buffer, Engine, buffer, checkpoint, collected, scalar::noise, zeroed_buffer},
    system::{ScaledMatrix, significant_curvature},
};

/// A Rayleigh quotient of Â below this may be rounding.
pub(super) const NULL: f64 = 4e-16;
/// The relative error of a pivot that agrees with its curvature.
const AGREEMENT: f64 = 0.1;
/// A next eigenvalue of Â below this is tiny.
const TINY: f64 = 1e-12;

pub(super) enum Pivots {
    /// A is definite. Multiplying these columns by these numbers, between the two triangular solves,
    /// puts the accurate curvatures in the place of their pivots.
    Stiff(Buffer<(usize, f64)>),
    /// These columns are null.
    Singular(Buffer<usize>),
}

/// Judges the `suspects`, which are all that may be null.
pub(super) fn examine(
    engine: &mut Engine,
    lower: &mut Lower,
    a: ScaledMatrix<'_>,
    suspects: &[Suspect],
) -> Pivots {
    let (mut corrections, mut doubtful) = (buffer(0), buffer(0));
    let (mut are_positive, mut agree) = (true, true);
    for &Suspect { column, pivot, .. } in suspects {
        checkpoint();
        // It is scaled so that the factor gives it a curvature of 1.
        let direction = lower.direction(engine, column);
        let mut v: Buffer<f64> = zeroed_buffer(direction.len());
        for (&unknown, entry) in lower.layout.unknowns.iter().zip(&direction) {
            v[unknown as usize] = entry * a.factors[unknown as usize];
        }
        let curvature = significant_curvature(engine, a.rows, &v).unwrap_or(0.0);
        corrections.push((column, 1.0 / curvature));
        if curvature <= NULL * engine.serial_dot(&direction, &direction) {
            doubtful.push(column);
            are_positive &= curvature > 0.0;
            agree &= pivot > LEAST_PIVOT && (curvature - 1.0).abs() < AGREEMENT;
        }
    }
    if are_positive && (agree || next_eigenvalue(engine, lower, &doubtful) < TINY) {
        Pivots::Stiff(corrections)
    } else {
        Pivots::Singular(doubtful)
    }
}

/// About the least eigenvalue of Â with the unknowns of these columns `held`, by a step of inverse iteration.
fn next_eigenvalue(engine: &mut Engine, lower: &mut Lower, held: &[usize]) -> f64 {
    let mut z = collected(lower.layout.unknowns.len(), noise);
    lower.solve(engine, &mut z);
    held.iter().for_each(|&column| z[column] = 0.0);
    let curvature = engine.serial_dot(&z, &z);
    lower.solve_transposed(engine, &mut z);
    curvature / engine.serial_dot(&z, &z)
}
