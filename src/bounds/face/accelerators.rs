//! What `auto` adds to the active-set search when that is cheaper: first a preconditioner for
//! conjugate gradients, and then an interior-point method.

use std::mem;

use super::{interior::InteriorPoint, preconditioner::FacePreconditioner};
use crate::{
    Precond,
    auto::{ExpectedUse, Selector, Suitability},
    bounds::limits::Bounds,
    iterate::{IterationState, SearchLine},
    system::System,
    vocabulary::{attempt, collective_attempt},
};

const EXPECTED_USE: ExpectedUse = ExpectedUse {
    // Finding the active set takes about as long as this many solves without bounds.
    with_approximate: 3.0,
    // The interior-point method factorises this often.
    with_exact: 50.0,
    // Only a preconditioner made for this kind of matrix repays a set-up on each face.
    worst_fit: Suitability::Special,
    defers_factor: false,
};
/// A search that has taken this many steps has stalled. Its early progress misleads the prediction,
/// so it is taken to need `STEPS_LEFT_IF_STALLED` more.
const STALLED_AFTER: usize = 2400;
const STEPS_LEFT_IF_STALLED: f64 = 200_000.0;
/// If a later solve needs this many factors for its faces, it uses the interior-point method again.
const MAX_FACE_FACTORS: usize = 6;

pub(super) struct Accelerators {
    pub selector: Option<Selector>,
    pub preconditioner: Option<FacePreconditioner>,
    plan: InteriorStatus,
    steps: usize,
    expected_use: ExpectedUse,
}

/// The state of the interior-point method in this solve.
enum InteriorStatus {
    Unused,
    Due,
    Running(InteriorPoint),
    Done,
}

/// The result of a call of [`Accelerators::step_interior`].
pub(super) enum InteriorStep {
    Idle,
    Stepped,
    /// The method has ended. It has moved the iterate, and changed the objective by this much.
    Finished(f64),
}

impl Accelerators {
    pub fn new(selector: Option<Selector>) -> Self {
        Self {
            selector,
            preconditioner: None,
            plan: InteriorStatus::Unused,
            steps: 0,
            expected_use: EXPECTED_USE,
        }
    }

    /// Drops any factor, and takes none from now on.
    pub fn refuse_factors(&mut self) {
        if !mem::replace(&mut self.expected_use.defers_factor, true) {
            self.preconditioner = None;
            self.selector.iter_mut().for_each(Selector::forget_choices);
        }
    }

    pub fn begin(&mut self, tolerance: f64) {
        self.selector
            .iter_mut()
            .for_each(|selector| selector.begin(tolerance));
        self.preconditioner
            .iter_mut()
            .for_each(FacePreconditioner::begin);
        (self.plan, self.steps) = (InteriorStatus::Unused, 0);
    }

    /// Notes a step's residual. Returns whether the current run of conjugate gradients should end,
    /// because there is now a better preconditioner.
    pub fn adapt(&mut self, system: &mut System<'_>, residual: f64) -> bool {
        if let Some(preconditioner) = self
            .preconditioner
            .as_ref()
            .filter(|preconditioner| preconditioner.is_exact)
        {
            if matches!(self.plan, InteriorStatus::Unused)
                && preconditioner.set_ups >= MAX_FACE_FACTORS
            {
                self.plan = InteriorStatus::Due;
            }
            return false;
        }
        let Some(selector) = &mut self.selector else {
            return false;
        };
        // Only about half of the steps apply the preconditioner.
        let work = || {
            self.preconditioner
                .as_ref()
                .map_or(0, |preconditioner| preconditioner.work() / 2)
        };
        self.steps += 1;
        let proposal = match self.steps {
            STALLED_AFTER => selector.propose_instead_of(
                system,
                STEPS_LEFT_IF_STALLED,
                ExpectedUse {
                    worst_fit: Suitability::Exact,
                    ..self.expected_use
                },
            ),
            _ => selector.propose(system, residual, self.expected_use, work),
        };
        let Some(precond) = proposal else {
            return false;
        };
        let exact = match precond {
            Precond::Cholesky => system
                .timed(|system| selector.build(precond, system))
                .map(Some),
            _ => Ok(None),
        };
        let made = exact.and_then(|exact| {
            collective_attempt(system.engine.comm(), || {
                FacePreconditioner::new(precond, exact, system.a.dim())
            })
        });
        selector.record(precond, made.as_ref().err());
        let Ok(preconditioner) = made else {
            return false;
        };
        if preconditioner.is_exact {
            self.plan = InteriorStatus::Due;
        }
        self.preconditioner = Some(preconditioner);
        true
    }

    /// Takes a step of the interior-point method, if that is running or due. `state` is feasible.
    pub fn step_interior(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        state: &mut IterationState,
    ) -> InteriorStep {
        let (Some(preconditioner), InteriorStatus::Due | InteriorStatus::Running(_)) =
            (&mut self.preconditioner, &self.plan)
        else {
            return InteriorStep::Idle;
        };
        let plan = mem::replace(&mut self.plan, InteriorStatus::Done);
        let stepped = attempt(|| {
            let mut interior = match plan {
                // A check of the true residual resets dx, so the method then has to start again.
                InteriorStatus::Running(interior) if !state.is_fresh => interior,
                _ => InteriorPoint::new(system, bounds, state)?,
            };
            Ok((interior.step(system, preconditioner, line)?, interior))
        });
        match stepped {
            Ok((false, interior)) => {
                self.plan = InteriorStatus::Running(interior);
                InteriorStep::Stepped
            }
            Ok((true, interior)) => InteriorStep::Finished(interior.finish(system, line, state)),
            Err(_) => InteriorStep::Finished(0.0),
        }
    }
}
