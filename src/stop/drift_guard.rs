//! Keeps an iterate that has drifted along an unknown null vector from counting as the best.
//!
//! If b has a part outside the range of A, the residual levels off at that part, and x then grows
//! without end. Rounding lowers the residual of a huge x a little further, which is no reason to
//! prefer it. So an iterate replaces the reference iterate x̄ only if
//!
//! ```text
//! ‖x‖ ≤ 3·‖x̄‖·max(1, (‖r̄‖/‖r‖)⁴)
//! ```

use crate::system::TrueResidual;

/// The guard starts when the residual has fallen to this share of the first. Until then x may grow
/// freely.
const GUARDED_BELOW: f64 = 0.5;
/// The 3 of the inequality above.
const SLACK: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub residual: f64,
    /// ‖x‖.
    pub size: f64,
}

impl From<TrueResidual> for Extent {
    fn from(checked: TrueResidual) -> Self {
        Self {
            residual: checked.residual,
            size: checked.x_norm,
        }
    }
}

pub(crate) struct DriftGuard {
    first_residual: f64,
    /// The least residual of an accepted iterate, and the decrease of the objective since that
    /// iterate.
    record: f64,
    fall: f64,
    /// An estimate of how far x had moved by that iterate: the sum of each decrease of the
    /// objective over the gradient's norm. It needs no pass over x, so ‖x‖ is computed only when
    /// the estimate is large.
    distance: f64,
    /// The least residual and the `distance` when the residual last fell substantially.
    mark: (f64, f64),
    /// The reference iterate x̄, at which the residual stopped falling, once its norm is known.
    anchor: Option<Extent>,
    /// The residual that the last refused iterate would have needed.
    residual_to_beat: f64,
}

impl DriftGuard {
    pub fn new(first_residual: f64) -> Self {
        Self {
            first_residual,
            record: first_residual,
            fall: 0.0,
            distance: 0.0,
            mark: (first_residual, 0.0),
            anchor: None,
            residual_to_beat: f64::INFINITY,
        }
    }

    /// Notes a step. Returns whether ‖x‖ must be computed before its iterate can become the best,
    /// or none if the iterate is refused without that.
    #[inline]
    pub fn needs_measuring(&mut self, residual: f64, objective_change: f64) -> Option<bool> {
        // After a high peak of the objective the sum is mostly rounding error. The first term keeps
        // that error from looking like a small decrease.
        self.fall += 1e-14 * objective_change.abs() - objective_change;
        if residual >= self.residual_to_beat {
            return None;
        }
        if residual >= self.record {
            return Some(false);
        }
        let distance = self.distance + self.fall.max(0.0) / self.record;
        let needs_measuring =
            self.record <= GUARDED_BELOW * self.first_residual && distance > SLACK * self.mark.1;
        if !needs_measuring {
            self.accept(residual);
        }
        Some(needs_measuring)
    }

    /// Whether a `candidate`, whose norm has been computed, may replace the `best` iterate.
    pub fn accepts_measured(&mut self, best: Extent, candidate: Extent) -> bool {
        let is_allowed = self.allows(best, candidate);
        if is_allowed {
            self.accept(candidate.residual);
            self.mark.1 = self.distance;
        }
        is_allowed
    }

    /// Whether `next` satisfies the inequality above, and so may replace `best`.
    pub fn allows(&mut self, best: Extent, next: Extent) -> bool {
        if best.residual > GUARDED_BELOW * self.first_residual {
            return true;
        }
        let anchor = self
            .anchor
            .filter(|anchor| anchor.residual < SLACK * best.residual)
            .unwrap_or(best);
        let growth = next.size / (SLACK * anchor.size);
        let residual_to_beat = anchor.residual / growth.sqrt().sqrt();
        let is_allowed = growth <= 1.0 || next.residual < residual_to_beat;
        (self.anchor, self.residual_to_beat) = (
            Some(anchor),
            if is_allowed {
                f64::INFINITY
            } else {
                residual_to_beat
            },
        );
        is_allowed
    }

    /// This residual, relative to the first one.
    pub fn share_of_first(&self, residual: f64) -> f64 {
        residual / self.first_residual
    }

    /// Replaces the least updated residual with the least true one.
    pub fn correct(&mut self, record: f64) {
        self.record = record;
    }

    /// Notes that the solve has returned to the best iterate.
    pub fn go_back(&mut self) {
        (self.fall, self.residual_to_beat) = (0.0, f64::INFINITY);
    }

    fn accept(&mut self, residual: f64) {
        self.distance += self.fall.max(0.0) / self.record;
        (self.record, self.fall) = (residual, 0.0);
        if SLACK * residual < self.mark.0 || residual > GUARDED_BELOW * self.first_residual {
            self.mark = (residual, self.distance);
        }
    }
}
