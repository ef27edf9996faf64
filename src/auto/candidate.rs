//! One preconditioner that a solver could move to, and what it has learnt about it.

use super::{
    cost_model::{ProblemSize, Suitability},
    estimator::CostEstimator,
    forecast::Prediction,
};
use crate::{Error, Precond, kernel::Engine, system::ScaledMatrix, vocabulary::collective_attempt};

pub(super) struct Candidate {
    pub precond: Precond,
    pub estimator: Box<dyn CostEstimator>,
    pub state: CandidateState,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CandidateState {
    Untried,
    /// Each change restarts the steps, so none is come back to twice.
    InUse {
        may_return: bool,
    },
    /// It was left at this work for each factor of e, for the trial of another.
    Suspended {
        work_per_log_reduction: f64,
    },
    Excluded,
}

/// Where a solve stands.
pub(super) struct SolveState {
    pub prediction: Prediction,
    /// The work of finishing without a change.
    pub cost_unchanged: f64,
    /// How well the first choice suits the matrix, until one has been made.
    pub first_choice: Option<Suitability>,
    /// The set-up that the trial of a second choice may cost.
    pub trial_budget: f64,
}

impl Candidate {
    /// The work of finishing with it. None if it is out of the question, or unlikely to come below
    /// the `ceiling`.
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
        // While Jacobi runs, only the block factor gets a trial: no formula foretells what it gains.
        let may_be_tried = now.first_choice.is_none() || suitability == Suitability::Blockwise;
        if is_trial && !(may_be_tried && now.trial_budget >= ProblemSize::of(a).least_set_up()) {
            return None;
        }
        let cost =
            match collective_attempt(a.rows.comm(), || self.estimator.cost(engine, a, ceiling)) {
                Ok(cost) => cost?,
                Err(Error::Interrupted) => return None,
                Err(_) => {
                    self.state = CandidateState::Excluded;
                    return None;
                }
            };
        match self.state {
            CandidateState::Suspended {
                work_per_log_reduction,
            } => Some(cost.set_up + work_per_log_reduction * now.prediction.log_reduction),
            // Nothing tells how well it would do, but that it was not the first choice.
            _ if is_trial => {
                (cost.set_up <= now.trial_budget).then_some(now.cost_unchanged - cost.set_up)
            }
            _ => Some(now.prediction.cost(cost)),
        }
    }
}
