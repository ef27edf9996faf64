//! One preconditioner that a solver could move to, and what it has learnt about it.

use super::forecast::Outlook;
use crate::{
    Error, Precond,
    kernel::Engine,
    precond::{Fit, Offer, Workload},
    system::ScaledMatrix,
    vocabulary::collective_attempt,
};

pub(super) struct Candidate {
    pub precond: Precond,
    pub offer: Box<dyn Offer>,
    pub past: Past,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Past {
    Untried,
    /// Each change restarts the steps, so none is come back to twice.
    InUse {
        may_return: bool,
    },
    /// It was left at this work for each factor of e, for the trial of another.
    Left {
        pace: f64,
    },
    Spent,
}

/// Where a solve stands.
pub(super) struct Standing {
    pub outlook: Outlook,
    /// The work of finishing without a change.
    pub staying: f64,
    /// How well the first choice suits the matrix, until one has been made.
    pub first_choice: Option<Fit>,
    /// The set-up that the trial of a second choice may cost.
    pub patience: f64,
}

impl Candidate {
    /// The work of finishing with it. None if it is out of the question, or unlikely to come below
    /// the `ceiling`.
    pub fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        now: &Standing,
        ceiling: f64,
    ) -> Option<f64> {
        let fit = self.offer.fit();
        let is_trial = match self.past {
            Past::InUse { .. } | Past::Spent => return None,
            Past::Left { .. } => false,
            Past::Untried => fit != Fit::Exact && Some(fit) != now.first_choice,
        };
        // While Jacobi runs, only the block factor gets a trial: no formula foretells what it gains.
        let may_be_tried = now.first_choice.is_none() || fit == Fit::Blockwise;
        if is_trial && !(may_be_tried && now.patience >= Workload::of(a).least_set_up()) {
            return None;
        }
        let price = match collective_attempt(a.rows.comm(), || self.offer.price(engine, a, ceiling))
        {
            Ok(price) => price?,
            Err(Error::Interrupted) => return None,
            Err(_) => {
                self.past = Past::Spent;
                return None;
            }
        };
        match self.past {
            Past::Left { pace } => Some(price.set_up + pace * now.outlook.distance),
            // Nothing tells how well it would do, but that it was not the first choice.
            _ if is_trial => (price.set_up <= now.patience).then_some(now.staying - price.set_up),
            _ => Some(now.outlook.cost(price)),
        }
    }
}
