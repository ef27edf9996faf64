//! The result of a step, or the reason that it could not be taken.

use crate::system::Scaled;

/// A Rayleigh quotient of Â this far below zero comes from A's values, and not from the rounding of
/// the product.
const NOTICEABLE: f64 = 1e-13;

/// What one step did, in scaled units.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// The squared norm of the new residual, with the weights of `system/weights.rs`.
    pub squared_residual: f64,
    pub objective_change: f64,
    pub alpha: f64,
    /// BB1 and BB2.
    pub secant_steps: Option<[f64; 2]>,
}

impl Step {
    /// A step of conjugate gradients from a point where gᵀM⁻¹g was `rho`.
    pub fn conjugate(alpha: f64, rho: f64, squared_residual: f64) -> Self {
        Self {
            squared_residual,
            objective_change: -0.5 * alpha * rho,
            alpha,
            secant_steps: None,
        }
    }
}

/// Why a method cannot take its next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breakdown {
    NegativeCurvature,
    /// The curvature dᵀÂd is zero, up to the rounding of the arithmetic or of A's values.
    ZeroCurvature {
        is_negative: bool,
    },
    Overflow,
    /// Rounding has made the recursively updated vectors inconsistent with each other.
    ResidualGap,
    IndefinitePreconditioner,
    /// A stepsize rule returned this value, which is not a positive number.
    InvalidStep(f64),
}

/// Checks that the `curvature` dᵀÂd of a direction d is positive. `squared_length` is dᵀd.
pub(crate) fn check_curvature(
    a: &Scaled<'_>,
    curvature: f64,
    squared_length: f64,
) -> Result<(), Breakdown> {
    let rounding = a.negativity * squared_length;
    if !(curvature.is_finite() && squared_length.is_finite()) {
        Err(Breakdown::Overflow)
    } else if curvature < -rounding {
        Err(Breakdown::NegativeCurvature)
    } else if curvature <= 0.0 {
        let is_negative = curvature < -NOTICEABLE * a.size * squared_length;
        Err(Breakdown::ZeroCurvature { is_negative })
    } else {
        Ok(())
    }
}
