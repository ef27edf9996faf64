//! How a step ends.

use crate::system::Scaled;

/// A Rayleigh quotient of Â this far below zero comes from the values, and not from our arithmetic.
const NOTICEABLE: f64 = 1e-13;

/// What one step did, in scaled units.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// The new gradient's weighted sum of squares.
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

/// Why a loop cannot take its next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breakdown {
    NegativeCurvature,
    /// The curvature is zero up to rounding, which may be that of coarse values.
    ZeroCurvature {
        is_negative: bool,
    },
    Overflow,
    /// The updated vectors no longer fit together.
    Drift,
    IndefinitePreconditioner,
    /// A rule returned this, which is not a positive number.
    InvalidStep(f64),
}

/// Checks the curvature dᵀÂd along a direction whose squared length is dᵀd.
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
