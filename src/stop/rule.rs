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

/// The 10 of the scaled test. With it, the residual test implies the scaled test unless the rows
/// differ in scale.
const SLACK: f64 = 10.0;
/// A prolonged solve aims below the scaled test's tolerance, by a third of the factor by which it
/// missed that test, but by no more than this.
const LARGEST_MARGIN: f64 = 300.0;
/// If rounding keeps ‖S⁻¹r‖/‖x‖ above its tolerance, a value up to this one is accepted.
const ACCEPTABLE_AT_FLOOR: f64 = 1e-6;
/// A singular matrix does not determine x. So if the steps stagnate on one, the scaled test may be
/// missed by this factor.
const MISS_IF_SINGULAR: f64 = 1e3;
/// A part of b outside the range uses up some of the tolerance, but leaves at least this share of
/// it.
const LEAST_ROOM: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct StopRule {
    /// The norm that `rtol` multiplies, and the resulting tolerance of ‖b − Ax‖.
    pub reference: f64,
    pub tolerance: f64,
    /// The ‖b‖ of the scaled test, and a lower bound on its ‖x‖. If the tolerance is relative to
    /// the starting point, they are at least the residual and the norm of that point.
    b_norm: f64,
    least_x_norm: f64,
}

/// The two norms that the scaled test compares.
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

    /// The residual that the steps should reach, given that `outside_range` of ‖b − Ax‖ cannot be
    /// reduced.
    pub fn aim(&self, outside_range: f64) -> f64 {
        if outside_range >= self.tolerance {
            return self.tolerance;
        }
        let share = outside_range / self.tolerance;
        self.tolerance * (1.0 - share * share).sqrt().max(LEAST_ROOM)
    }

    /// The status with which the steps end at this iterate, if they do. The scaled test comes after
    /// this.
    pub fn status(&self, checked: TrueResidual) -> Option<Status> {
        if checked.plain <= self.tolerance && checked.residual <= self.tolerance {
            return Some(Status::Converged);
        }
        let is_blocked = checked.outside_range > (1.0 - LEAST_ROOM * LEAST_ROOM) * self.tolerance;
        (is_blocked && checked.residual <= self.aim(checked.outside_range))
            .then_some(Status::Stagnated)
    }

    /// The ‖x‖ of the scaled test. Early in a solve x may still be tiny, so the estimate ‖S⁻¹r‖ of
    /// its error counts if that is larger.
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

    /// The factor by which the scaled test is missed, if the tolerance of the residual test is
    /// `residual`.
    pub fn miss(&self, scaled: ScaledResidual, residual: f64) -> f64 {
        match self.relative(scaled) * self.b_norm {
            0.0 => 0.0,
            equivalent => equivalent / residual,
        }
    }

    /// Whether x passes the scaled test, or comes close enough given the `cause` for which the
    /// steps stagnated.
    pub fn accepts(&self, scaled: ScaledResidual, cause: Option<StagnationCause>) -> bool {
        let miss = self.miss(scaled, self.tolerance);
        match cause {
            _ if miss <= 1.0 => true,
            Some(StagnationCause::Rounding) => SLACK * self.relative(scaled) <= ACCEPTABLE_AT_FLOOR,
            Some(StagnationCause::Singular) => miss <= MISS_IF_SINGULAR,
            _ => false,
        }
    }

    /// The common scale σ of `system/weights.rs`, chosen so that σ·‖S⁻¹r‖ ≤ tolerance implies the
    /// scaled test. After a large `miss` it also implies ‖S⁻¹r‖ ≤ τ·‖S⁻¹b‖, so that the rows of
    /// small scale are solved as accurately as those of an ordinary system.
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
