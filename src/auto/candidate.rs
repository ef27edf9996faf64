//! One preconditioner that the solver could change to, and what is known about it.

use super::{
    cost_model::{Cost, ProblemSize, Suitability},
    distributed::attempt_on,
    estimator::{Ceiling, CostEstimator},
    forecast::Prediction,
};
use crate::{Error, Precond, kernel::Engine, system::ScaledMatrix};

pub(super) struct Candidate {
    pub precond: Precond,
    pub estimator: Box<dyn CostEstimator>,
    pub state: CandidateState,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CandidateState {
    Untried,
    /// It is the current preconditioner. Each change restarts the iteration, so the solver returns
    /// to a preconditioner at most once.
    InUse {
        may_return: bool,
    },
    /// It was replaced for the trial of another, when it needed this work for each factor of e in
    /// the residual.
    Suspended {
        work_per_log_reduction: f64,
    },
    /// It has failed, or has been replaced for good.
    Excluded,
}

/// What the selection knows about the current solve.
pub(super) struct SolveState {
    pub prediction: Prediction,
    /// The work of finishing with the current preconditioner.
    pub cost_unchanged: f64,
    /// The suitability of the first choice, as long as Jacobi is still in use.
    pub first_choice: Option<Suitability>,
    /// The most that the set-up of a second choice may cost.
    pub trial_budget: f64,
    /// Whether the first choice gets a trial too, where it has no predicted gain.
    pub tries_first_choice: bool,
}

impl Candidate {
    /// The work of finishing with this candidate. None if it cannot be used now, or is unlikely to
    /// cost less than `ceiling`.
    pub fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        now: &SolveState,
        ceiling: f64,
    ) -> Option<f64> {
        let suitability = self.estimator.suitability();
        let is_trial = match self.state {
            CandidateState::InUse { .. } | CandidateState::Excluded => return None,
            CandidateState::Suspended { .. } => false,
            CandidateState::Untried => {
                suitability != Suitability::Exact && Some(suitability) != now.first_choice
            }
        };
        // While Jacobi runs, only block Jacobi gets a trial, because no formula predicts its gain.
        let may_be_tried = now.first_choice.is_none() || suitability == Suitability::Blockwise;
        if is_trial && !(may_be_tried && now.trial_budget >= ProblemSize::of(a).least_set_up()) {
            return None;
        }
        let log_reduction = now.prediction.log_reduction;
        let cost = self.estimate(
            engine,
            a,
            Ceiling {
                work: ceiling,
                log_reduction,
            },
        )?;
        // A trial has no predicted gain. It is rated just below the current cost, so that any
        // candidate with a real prediction wins.
        let as_trial =
            (cost.set_up <= now.trial_budget).then_some(now.cost_unchanged - cost.set_up);
        let predicted = now.prediction.cost(cost);
        match self.state {
            CandidateState::Suspended {
                work_per_log_reduction,
            } => Some(cost.set_up + work_per_log_reduction * now.prediction.log_reduction),
            _ if is_trial => as_trial,
            _ if now.tries_first_choice && predicted >= now.cost_unchanged => as_trial,
            _ => Some(predicted),
        }
    }

    /// Asks the estimator. A candidate whose estimate fails is excluded.
    pub fn estimate(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: Ceiling,
    ) -> Option<Cost> {
        let cost = attempt_on(a, || self.estimator.cost(engine, a, ceiling));
        if cost
            .as_ref()
            .is_err_and(|error| !matches!(error, Error::Interrupted))
        {
            self.state = CandidateState::Excluded;
        }
        cost.ok()?
    }
}
