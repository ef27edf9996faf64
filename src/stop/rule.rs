//! What a solve has to reach.

use crate::{Note, Status, system::Verdict};

/// A few rows dominate b if the others' own scale is below this share of it. Ordinary systems, whose
/// own scale is within a few times ‖b‖, thus stop where they would have.
const DOMINATED: f64 = 0.01;
/// The least share of the tolerance that a part of b outside the range leaves to the rest.
const LEAST_ROOM: f64 = 0.01;

#[derive(Clone, Copy)]
pub(crate) struct StopRule {
    /// What the relative residual is relative to, and the tolerance of ‖b − Ax‖.
    pub reference: f64,
    pub tolerance: f64,
    /// The same for the residual with its discounts.
    pub own_reference: f64,
    pub own_tolerance: f64,
}

impl StopRule {
    /// `own_scale` is the `reference` without the rows that may dominate it.
    pub fn new([rtol, atol]: [f64; 2], reference: f64, own_scale: Option<f64>) -> Self {
        let own_reference = own_scale
            .filter(|&scale| scale > 0.0 && scale < DOMINATED * reference)
            .unwrap_or(reference);
        Self {
            reference,
            tolerance: (rtol * reference).max(atol),
            own_reference,
            own_tolerance: (rtol * own_reference).max(atol),
        }
    }

    /// The deepest discount with which meeting the own tolerance implies meeting the plain one.
    pub fn least_discount(&self) -> f64 {
        if self.tolerance > 0.0 {
            self.own_tolerance / self.tolerance
        } else if self.reference > 0.0 {
            self.own_reference / self.reference
        } else {
            1.0
        }
    }

    /// The residual that the loops should reach, when `unmet` of the plain one is beyond them.
    pub fn aim(&self, unmet: f64) -> f64 {
        if unmet >= self.tolerance {
            return self.own_tolerance;
        }
        let share = unmet / self.tolerance;
        self.own_tolerance * (1.0 - share * share).sqrt().max(LEAST_ROOM)
    }

    /// How the solve ends with this x, if no step is left to take.
    pub fn status(&self, verdict: Verdict) -> Option<Status> {
        if verdict.plain <= self.tolerance && verdict.residual <= self.own_tolerance {
            return Some(Status::Converged);
        }
        let is_blocked = verdict.unmet > (1.0 - LEAST_ROOM * LEAST_ROOM) * self.tolerance;
        (is_blocked && verdict.residual <= self.aim(verdict.unmet)).then_some(Status::Stagnated)
    }

    /// What a user should know about this verdict.
    pub fn notes(&self, verdict: Verdict) -> impl Iterator<Item = Note> {
        let own_scale = Note::OwnScale {
            share: self.own_reference / self.reference,
            relative_residual: verdict.residual / self.own_reference,
        };
        let outside = Note::OutsideRange {
            norm: verdict.unmet,
            share: verdict.unmet / self.reference,
        };
        let is_outside = verdict.unmet > (LEAST_ROOM * self.tolerance).max(verdict.floor);
        let notes = [
            (self.own_reference < self.reference).then_some(own_scale),
            is_outside.then_some(outside),
        ];
        notes.into_iter().flatten()
    }
}
