//! What a solve has to reach.
//!
//! With r = b − Ax, the rows' scales S = diag(sᵢ), and τ the tolerance over ‖b‖, there are two tests:
//!
//! ```text
//! ‖r‖ ≤ τ·‖b‖              the residual test, with τ·‖b‖ = max(rtol·‖b‖, atol)
//! ‖S⁻¹r‖ ≤ 10·τ·‖x‖        the scaled test, which no row can dominate by its units
//! ```
//!
//! There ‖x‖ counts as at least ‖Ax‖/max aᵢᵢ, so rows of one scale pass both tests together.

use crate::{Note, Status, system::TrueResidual, vocabulary::StagnationCause};

/// The 10 of the scaled test. With it, the residual test implies that one unless the rows' scales differ.
const SLACK: f64 = 10.0;
/// A prolonged solve aims below the scaled test by a third of its miss, up to this factor.
const LARGEST_MARGIN: f64 = 300.0;
/// Where rounding keeps ‖S⁻¹r‖/‖x‖ above its tolerance, this much passes.
const ACCEPTABLE_AT_FLOOR: f64 = 1e-6;
/// Where the steps stagnate on a singular matrix, which does not determine x, a miss this wide passes.
const MISS_IF_SINGULAR: f64 = 1e3;
/// The least share of the tolerance that a part of b outside the range leaves to the rest.
const LEAST_ROOM: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct StopRule {
    /// What the relative residual is relative to, and the tolerance of ‖b − Ax‖.
    pub reference: f64,
    pub tolerance: f64,
    /// The ‖b‖ of the scaled test, and its least ‖x‖. If the tolerance is relative to a far start,
    /// they are that start's residual and norm.
    b_norm: f64,
    least_x_norm: f64,
}

/// The two sides of the scaled test.
#[derive(Clone, Copy)]
pub(crate) struct ScaledResidual {
    /// ‖S⁻¹r‖, or a bound on it.
    pub norm: f64,
    pub x_norm: f64,
}

impl StopRule {
    /// `start_norm` is ‖x₀‖ if the `reference` is the residual there, and else 0.
    pub fn new([rtol, atol]: [f64; 2], reference: f64, b_norm: f64, start_norm: f64) -> Self {
        Self {
            reference,
            tolerance: (rtol * reference).max(atol),
            b_norm: b_norm.max(reference),
            least_x_norm: start_norm,
        }
    }

    /// The residual that the loops should reach, when `outside_range` of the plain one is beyond them.
    pub fn aim(&self, outside_range: f64) -> f64 {
        if outside_range >= self.tolerance {
            return self.tolerance;
        }
        let share = outside_range / self.tolerance;
        self.tolerance * (1.0 - share * share).sqrt().max(LEAST_ROOM)
    }

    /// How the steps end with this x, if none is left to take. The scaled test is still to come.
    pub fn status(&self, checked: TrueResidual) -> Option<Status> {
        if checked.plain <= self.tolerance && checked.residual <= self.tolerance {
            return Some(Status::Converged);
        }
        let is_blocked = checked.outside_range > (1.0 - LEAST_ROOM * LEAST_ROOM) * self.tolerance;
        (is_blocked && checked.residual <= self.aim(checked.outside_range))
            .then_some(Status::Stagnated)
    }

    /// The ‖x‖ of the scaled test. An x that has hardly begun is at least as large as its error.
    fn size_of_x(&self, scaled: ScaledResidual) -> f64 {
        scaled.x_norm.max(self.least_x_norm).max(scaled.norm)
    }

    /// ‖S⁻¹r‖/(10·‖x‖), which the scaled test compares with τ.
    pub fn relative(&self, scaled: ScaledResidual) -> f64 {
        match scaled.norm {
            0.0 => 0.0,
            f64::INFINITY => 1.0 / SLACK,
            norm => norm / self.size_of_x(scaled) / SLACK,
        }
    }

    /// The factor by which the scaled test is missed, if `residual` stood for the tolerance.
    pub fn miss(&self, scaled: ScaledResidual, residual: f64) -> f64 {
        match self.relative(scaled) * self.b_norm {
            0.0 => 0.0,
            equivalent => equivalent / residual,
        }
    }

    /// Whether x is as good as the scaled test asks, or close to it where an `cause` allows no more.
    pub fn accepts(&self, scaled: ScaledResidual, cause: Option<StagnationCause>) -> bool {
        let miss = self.miss(scaled, self.tolerance);
        match cause {
            _ if miss <= 1.0 => true,
            Some(StagnationCause::Rounding) => SLACK * self.relative(scaled) <= ACCEPTABLE_AT_FLOOR,
            Some(StagnationCause::Singular) => miss <= MISS_IF_SINGULAR,
            _ => false,
        }
    }

    /// A σ for which σ·‖S⁻¹r‖ ≤ tolerance implies the scaled test. After a wide `miss` it asks for
    /// ‖S⁻¹r‖ ≤ τ·‖S⁻¹b‖ too, so that the small rows are solved as well as an ordinary system's.
    pub fn common_scale(&self, scaled: ScaledResidual, miss: f64, scaled_b_norm: f64) -> f64 {
        let size = self.size_of_x(scaled);
        self.b_norm
            / size
                .min(scaled_b_norm)
                .max(SLACK * size / (miss / 3.0).clamp(1.0, LARGEST_MARGIN))
    }

    /// The note on the part of b that is outside the range, if that matters.
    pub fn outside_range(&self, checked: TrueResidual) -> Option<Note> {
        let is_outside = checked.outside_range > (LEAST_ROOM * self.tolerance).max(checked.floor);
        is_outside.then_some(Note::OutsideRange {
            norm: checked.outside_range,
            share: checked.outside_range / self.reference,
        })
    }
}
