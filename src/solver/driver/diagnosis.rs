//! Tells stiff, singular and indefinite apart when a solve stagnates, and finds an unknown to name.

use super::{Callback, Driver};
use crate::{
    Error, Status,
    iterate::Iteration,
    precond::Definiteness,
    system::{FeasibleSet, significant_curvature},
    vocabulary::StagnationCause,
};

/// An x that has grown by this factor consists mostly of a null vector.
const FAR: f64 = 1e3;
/// A refinement has converged if its objective changes by less than this, relatively.
const AT_REST: f64 = 1e-6;
/// On a singular matrix, a larger relative residual is blamed on b, even near the rounding floor.
const LARGE_RESIDUAL: f64 = 1e-4;

impl<C: Iteration> Driver<'_, '_, C> {
    /// Whether a factor has shown that A is definite, as far as the iterates have not refuted it.
    pub(super) fn is_definite(&self) -> bool {
        let definiteness = self.iteration.definiteness();
        matches!(
            definiteness,
            Some(Definiteness::Definite | Definiteness::Stiff)
        ) && !self.has_null_iterate
    }

    /// Checks whether x, or the iterate of least objective, is a null vector although the factor
    /// looked definite. On a very fine mesh, the pivots cannot tell a zero eigenvalue from other
    /// tiny ones.
    pub(super) fn look_for_null_iterate(&mut self) {
        let Some(a) = self.system.a.matrix().filter(|_| self.is_definite()) else {
            return;
        };
        let a = (a.given, &*self.system.a.scaling.factors);
        let current = self.current.residual.is_finite().then_some(&*self.x);
        let lowest = (!self.x_is_lowest).then_some(&**self.lowest_x);
        let mut iterates = current.into_iter().chain(lowest);
        let is_null = |x: &&[f64]| significant_curvature(&mut self.system.engine, a, x).is_none();
        if let Some(null) = iterates.find(is_null) {
            self.has_null_iterate = true;
            self.free_unknown = Some(self.system.largest_unknown(null));
        }
    }

    /// Whether iterative refinement has converged, with a residual at its rounding floor.
    fn is_refined(&self) -> bool {
        let (current, lowest) = (self.current, self.lowest);
        let change = (current.objective - lowest.objective).abs();
        lowest.residual <= 2.0 * lowest.floor && change <= AT_REST * lowest.objective.abs()
    }

    /// Corrects the `cause` that the residuals suggest, by what the pivots of a factor have shown.
    pub(super) fn cause_given_factor(&self, cause: StagnationCause) -> StagnationCause {
        let is_large = self.best.plain > LARGE_RESIDUAL * self.b_norm;
        match cause {
            StagnationCause::Range | StagnationCause::OutsideRange => cause,
            _ if self.is_definite() && (self.is_refined() || !is_large) => {
                StagnationCause::Rounding
            }
            _ if self.has_doubtful_factor() && is_large => StagnationCause::Singular,
            _ => cause,
        }
    }

    /// Whether the preconditioner is a factor, with which the steps could stall without a
    /// breakdown.
    pub(super) fn has_doubtful_factor(&self) -> bool {
        self.iteration
            .definiteness()
            .is_some_and(|known| known != Definiteness::KnownNullSpace)
    }

    /// Lets `auto` factorise A before the solve ends as stagnated. If A `seems_singular`, only a
    /// factor can confirm that. Otherwise it takes only a factor that it has deferred. Returns
    /// whether the steps should go on.
    pub(super) fn try_factor(
        &mut self,
        seems_singular: bool,
        callback: &mut Callback<'_>,
    ) -> Result<bool, Error> {
        if std::mem::replace(&mut self.has_tried_factor, true) {
            return Ok(false);
        }
        let mut outcome = Ok(false);
        let factorise = || {
            outcome = match seems_singular {
                true => self.iteration.take_factor(self.system),
                false => Ok(self.iteration.take_deferred_factor(self.system)),
            }
        };
        if callback.stops_during(None, factorise) && self.system.engine.comm().is_alone() {
            self.stop = Some(Status::Interrupted);
            return Ok(true);
        }
        outcome
    }

    /// Notes the unknown that has moved most, if x has drifted far from the best iterate.
    pub(super) fn note_free_unknown(&mut self) {
        if self.current.x_norm.is_finite() && self.current.x_norm > FAR * self.best.x_norm {
            self.free_unknown = Some(self.system.largest_unknown(self.x));
        }
    }

    /// Refines a singular `cause` by the evidence for it, and finds an unknown that is free to
    /// move. The gradient at x must be in the scratch vector.
    pub(super) fn diagnosis(&mut self, cause: StagnationCause) -> (StagnationCause, usize) {
        let (mut is_negative, mut unknown) = (self.has_met_negative_curvature(), self.free_unknown);
        let definiteness = self.iteration.definiteness();
        if let Some(Definiteness::Singular {
            row,
            is_negative: in_factor,
        }) = definiteness
        {
            (is_negative, unknown) = (is_negative || in_factor, Some(row));
        }
        let cause = match cause {
            StagnationCause::OutsideRange => return (cause, self.system.most_loaded_null_row()),
            StagnationCause::Singular if is_negative => StagnationCause::SingularOrIndefinite,
            StagnationCause::Singular if definiteness.is_none() => StagnationCause::SingularOrStiff,
            StagnationCause::Singular => StagnationCause::Singular,
            _ => return (cause, 0),
        };
        // What is left of the residual is the part of b along the null vectors.
        let unknown = unknown.unwrap_or_else(|| {
            let ((feasible_set, gradient), x) = (self.iteration.scratch(), &*self.x);
            let size = |i: usize| feasible_set.residual(i..i + 1, &x[i..=i], &gradient[i..=i]);
            self.system.largest_residual(&size)
        });
        (cause, unknown)
    }

    pub(super) fn has_met_negative_curvature(&self) -> bool {
        self.met_negative_curvature || self.iteration.has_met_negative_curvature()
    }
}
