//! Keeps an iterate that has run off along an unknown null vector from counting as the best.
//!
//! If b has a part outside the range, the residual levels off there, and x then grows without end.
//! Far out, rounding lowers the residual a little further, which is no reason to prefer that x.

use crate::system::TrueResidual;

/// Until the residual has fallen to this share of the first, x may grow as it likes.
const GUARDED_BELOW: f64 = 0.5;
/// It may always grow by this factor, and beyond it by the fourth power of the residual's fall.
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
    /// The least residual of an iterate that was allowed, and the fall of the objective since.
    record: f64,
    fall: f64,
    /// About how far x has come by that record, at least: each fall over the gradient's norm. This
    /// costs no pass over x, so that only a suspect is measured.
    distance: f64,
    /// The record and the travel when the residual last made headway.
    mark: (f64, f64),
    /// The iterate at which it stopped doing so, once that was measured.
    anchor: Option<Extent>,
    /// The residual that the last iterate to be refused would have needed.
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

    /// Notes a step, and says whether its iterate must be measured before it counts as the best.
    /// None if it is refused as it is.
    #[inline]
    pub fn needs_measuring(&mut self, residual: f64, objective_change: f64) -> Option<bool> {
        // After a high peak the sum has no digits left, and must not pass for a small one.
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

    /// Judges a suspect beside the best iterate so far.
    pub fn accepts_measured(&mut self, best: Extent, candidate: Extent) -> bool {
        let is_allowed = self.allows(best, candidate);
        if is_allowed {
            self.accept(candidate.residual);
            self.mark.1 = self.distance;
        }
        is_allowed
    }

    /// Whether `next` may take the place of `best`, whose residual is greater.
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

    /// The share of the first residual that this one is.
    pub fn share_of_first(&self, residual: f64) -> f64 {
        residual / self.first_residual
    }

    /// Takes the least residual that was verified in place of the updated one.
    pub fn correct(&mut self, record: f64) {
        self.record = record;
    }

    /// Takes up the best iterate again.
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
