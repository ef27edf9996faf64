//! Decides when to rebuild a multigrid hierarchy that new values have only refreshed.
//!
//! With c iterations for each factor of e while the hierarchy was new, a solve that has taken k
//! iterations has lost k − c·ln(‖r₀‖/‖rₖ‖) of them. The hierarchy is rebuilt once the losses of all
//! solves would have paid for that. So the total is at most twice that of the best choice in
//! hindsight, as in the ski-rental problem.

use super::{cost_model, forecast::log};
use crate::{iterate::Allowance, precond::MatrixStatistics, system::ScaledMatrix};

/// A solve that has fewer iterations left than this cannot afford to lose any.
const FEWEST_TO_SPARE: f64 = 300.0;
/// A solve that has reduced its residual by less than this logarithm says little about its rate.
const LEAST_LOG_REDUCTION: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Staleness {
    /// The c of the last solve with a new preconditioner.
    fresh_rate: Option<f64>,
    /// If the hierarchy is stale, the iterations that may yet be lost before the current solve.
    credit: Option<f64>,
    /// The current solve's iterations after the first, and its first and least residual.
    current: Option<(usize, f64, f64)>,
}

impl Staleness {
    pub fn is_stale(&self) -> bool {
        self.credit.is_some()
    }

    /// Closes the account of the last solve.
    pub fn begin(&mut self) {
        let lost = self.lost();
        match (&mut self.credit, self.current.take()) {
            (Some(credit), _) => *credit -= lost.max(0.0),
            (None, Some((iterations, first, least)))
                if log(first / least) >= LEAST_LOG_REDUCTION =>
            {
                self.fresh_rate = Some(iterations as f64 / log(first / least));
            }
            _ => {}
        }
    }

    /// Notes that the hierarchy has been refreshed for `a`.
    pub fn note_refresh(&mut self, a: ScaledMatrix<'_>) {
        self.begin();
        if !self.is_stale() {
            let (set_up, rate) = cost_model::amg_in_iterations(a, MatrixStatistics::of(a));
            self.credit = Some(set_up);
            self.fresh_rate.get_or_insert(rate);
        }
    }

    /// Opens a new account for the stale hierarchy.
    pub fn postpone(&mut self, a: ScaledMatrix<'_>) {
        self.note_set_up();
        self.note_refresh(a);
    }

    /// Notes that the preconditioner is new.
    pub fn note_set_up(&mut self) {
        (self.credit, self.current) = (None, None);
    }

    /// Notes the residual after a step, and returns whether to rebuild now.
    #[inline]
    pub fn observe(&mut self, residual: f64, allowance: Allowance) -> bool {
        self.current = Some(match self.current {
            None => (0, residual, residual),
            Some((iterations, first, least)) => (iterations + 1, first, least.min(residual)),
        });
        (self.credit)
            .is_some_and(|credit| self.lost() > credit || allowance.iterations < FEWEST_TO_SPARE)
    }

    fn lost(&self) -> f64 {
        let account = self.current.zip(self.fresh_rate);
        account.map_or(0.0, |((iterations, first, least), rate)| {
            iterations as f64 - rate * log(first / least)
        })
    }
}
