//! Residual replacement, and the test of stagnation.
//!
//! The steps update the residual by a recurrence, and rounding makes it drift from the true
//! residual b − Ax. Van der Vorst and Ye, SIAM J. Sci. Comput. 22 (2000), replace it when that gap
//! matters. Here the true residual is computed when the updated one reaches its target, when it has
//! fallen far below its peak, after a breakdown, and periodically. Three failed checks without
//! progress are stagnation.

use crate::{system::TrueResidual, vocabulary::StagnationCause};

/// An updated residual this far below its peak consists mostly of the rounding errors made at the
/// peak.
const RESIDUAL_GAP: f64 = 1e-14;
/// The same gap for a singular matrix with coarsely rounded values. Its null vectors are inexact,
/// so their part in the updated gradient soon outweighs the rest.
const RESIDUAL_GAP_IF_COARSE: f64 = 1e-5;
/// The iteration of the first periodic check.
const FIRST_PERIODIC_CHECK: usize = 1000;
/// This many failed checks since the last progress end a solve as stagnated.
const MAX_FAILED_CHECKS: usize = 3;
/// The true residual must fall to this share of its value at the last progress to count as
/// progress.
const PROGRESS: f64 = 0.8;
/// The updated residual must reach this share of the tolerance, which leaves room for its drift.
const TARGET_MARGIN: f64 = 0.999;
/// The target is never below this share of the rounding floor, since further steps would gain nothing.
const LEAST_TARGET: f64 = 0.03;
/// A peak within this factor of the best residual is too low to explain a failed check.
const LOW_PEAK: f64 = 1e3;
/// Stagnation is blamed on rounding if the backward error is below the first of these, and the
/// relative residual below the second.
const SMALL_BACKWARD_ERROR: f64 = 1e-13;
const SMALL_RESIDUAL: f64 = 1e-2;
/// After a sign of a null vector, an x with ‖A‖·‖x‖ above this many times ‖b‖ has drifted along it.
const HUGE_PRODUCT: f64 = 1e10;

/// Why the true residual is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// The updated residual has reached its target.
    TargetReached,
    /// Rounding may have opened a gap between the updated residual and the true one.
    ResidualGap,
    /// Many steps have passed since the last check.
    Periodic,
    /// The steps should have reached their target by now.
    Overdue,
    /// A periodic check, at which the correction proved to be a null vector of A.
    Null,
    /// x has drifted from the best iterate along a null vector.
    NullSpaceDrift,
    /// The method cannot take another step from its present state.
    Breakdown(StagnationCause),
}

pub(crate) struct ResidualMonitor {
    tolerance: f64,
    /// The updated residual at which to check.
    target: f64,
    /// The largest updated residual since the last residual replacement.
    peak: f64,
    /// `RESIDUAL_GAP`, or its value for coarsely rounded matrices.
    gap: f64,
    next_periodic_check: usize,
    /// The true residual at the last progress.
    mark: f64,
    failed_checks: usize,
    /// The rounding floor is taken to be this many times higher than that of doubles.
    coarseness: f64,
    last_cause: Option<StagnationCause>,
}

impl ResidualMonitor {
    pub fn new(tolerance: f64, first: TrueResidual, is_singular_up_to_rounding: bool) -> Self {
        Self {
            tolerance,
            target: (TARGET_MARGIN * tolerance).max(LEAST_TARGET * first.floor.min(first.residual)),
            peak: first.residual,
            gap: if is_singular_up_to_rounding {
                RESIDUAL_GAP_IF_COARSE
            } else {
                RESIDUAL_GAP
            },
            next_periodic_check: FIRST_PERIODIC_CHECK,
            mark: first.residual,
            failed_checks: 0,
            coarseness: 1.0,
            last_cause: None,
        }
    }

    /// Notes the updated residual after a step, and says if it is time to check.
    #[inline]
    pub fn observe(&mut self, iteration: usize, residual: f64) -> Option<Reason> {
        self.peak = self.peak.max(residual);
        if !residual.is_finite() {
            Some(Reason::Breakdown(StagnationCause::Divergence))
        } else if residual <= self.target {
            Some(Reason::TargetReached)
        } else if residual <= self.gap * self.peak {
            Some(Reason::ResidualGap)
        } else {
            (iteration >= self.next_periodic_check).then_some(Reason::Periodic)
        }
    }

    /// Takes a check that missed the tolerance, lowers the target if that was reached, and plans the
    /// next periodic check. Returns whether the solve has stagnated. A residual that merely rises
    /// does not count as a failure, since spectral steps recover from that.
    pub fn note_failed_check(
        &mut self,
        iteration: usize,
        reason: Reason,
        current: TrueResidual,
        best: TrueResidual,
    ) -> bool {
        let coarseness = self.coarseness;
        let at_floor = |checked: TrueResidual| checked.residual <= 2.0 * coarseness * checked.floor;
        let failed = match reason {
            Reason::TargetReached | Reason::Overdue => true,
            Reason::Null | Reason::NullSpaceDrift => {
                self.last_cause = Some(StagnationCause::Singular);
                true
            }
            Reason::ResidualGap => self.peak <= LOW_PEAK * best.residual,
            Reason::Periodic => false,
            Reason::Breakdown(cause) => {
                self.last_cause = Some(cause);
                true
            }
        };
        if best.residual <= PROGRESS * self.mark {
            (self.mark, self.failed_checks, self.last_cause) = (best.residual, 0, None);
        } else if failed || at_floor(current) || at_floor(best) {
            self.failed_checks += 1;
        }

        let floor = match reason {
            // An operator's entries are unknown, so its rounding floor shows only when a check
            // fails.
            Reason::TargetReached | Reason::ResidualGap if current.floor == 0.0 && failed => {
                best.residual
            }
            _ => current.floor.min(best.residual),
        };
        if reason == Reason::TargetReached {
            self.target = 0.5 * self.target.min(self.tolerance);
        }
        self.target = self.target.max(LEAST_TARGET * floor);
        let wait = if at_floor(best) || self.failed_checks > 0 {
            iteration / 8
        } else {
            iteration / 2
        };
        self.next_periodic_check = iteration + wait.max(100);
        self.failed_checks >= MAX_FAILED_CHECKS
    }

    /// Notes progress that the residual does not show.
    pub fn note_progress(&mut self) {
        self.failed_checks = 0;
    }

    /// Raises the rounding floor to that of A's values, which is this many times that of doubles.
    pub fn raise_floor(&mut self, coarseness: f64) {
        self.coarseness = coarseness;
    }

    /// Notes a residual replacement.
    pub fn refreshed(&mut self, residual: f64) {
        self.peak = residual;
    }

    /// The likeliest reason that the residual could not fall below that of `best`.
    pub fn cause(&self, best: TrueResidual, b_norm: f64) -> StagnationCause {
        let near_floor = best.plain <= SMALL_BACKWARD_ERROR * (best.product_norm + b_norm);
        // An x that has drifted along a null vector is so large that any residual is near its
        // rounding floor.
        let ran_off = b_norm > 0.0 && best.product_norm > HUGE_PRODUCT * b_norm;
        match self.last_cause {
            Some(StagnationCause::Range) => StagnationCause::Range,
            _ if best.outside_range > best.residual.max(best.floor) => {
                StagnationCause::OutsideRange
            }
            Some(StagnationCause::Singular) if ran_off => StagnationCause::Singular,
            _ if near_floor && best.plain <= SMALL_RESIDUAL * b_norm.max(self.tolerance) => {
                StagnationCause::Rounding
            }
            Some(StagnationCause::Divergence) => StagnationCause::Divergence,
            _ if near_floor && b_norm == 0.0 => StagnationCause::Rounding,
            _ => StagnationCause::Singular,
        }
    }
}
