//! Alternates between projected steps and runs on a face.

use std::mem;

use super::{
    accelerators::{Accelerators, InteriorStep},
    conjugate,
    preconditioner::FacePreconditioner,
    spectral,
    transition::{enter_face, return_to_box},
    watchdog::Watchdog,
};
use crate::{
    Method, Precond,
    auto::Selector,
    bounds::{limits::Bounds, projected::Projected},
    iterate::{Breakdown, IterationState, SearchLine, Step},
    kernel::{Engine, Vector},
    system::System,
};

/// The fewest projected steps between two runs. Each moves the boundary of the active set by about
/// one mesh neighbour. Beside preconditioned steps they are cheap, so there are more of them.
const MIN_PROJECTED_STEPS: usize = 4;
const MIN_PROJECTED_STEPS_PRECONDITIONED: usize = 12;
/// Without a preconditioner a useless run is cheap, so there are never more projected steps than
/// this between two runs.
const MAX_PROJECTED_STEPS: usize = 128;
/// Without a preconditioner, a run shorter than this shows that the active set had not settled.
const USEFUL_RUN: usize = 8;
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Projected,
    /// The iterate stays where it is while the interior-point method takes its steps.
    Interior,
    Conjugate,
    Preconditioned(Precond),
}

pub(in crate::bounds) struct FaceSearch {
    /// 1 for each variable that is free in the current run, and 0 for the others.
    free: Vector,
    /// Whether the runs are those of the user's rule, and not of conjugate gradients.
    is_rule_named: bool,
    accelerators: Accelerators,
    watchdog: Watchdog,
    phase: Phase,
    /// Steps in the current phase.
    steps: usize,
    /// Projected steps to take before the next run.
    projected_steps: usize,
    /// Whether the next run uses Jacobi alone. That helps where the preconditioner has stopped at a
    /// null vector, or has overshot the bounds without gain.
    skips_preconditioner: bool,
    run_is_over: bool,
    /// The change of the objective over the current run, or by the interior-point method.
    objective_change: f64,
    /// The squared residual after the last projected step.
    squared_residual: f64,
}

impl FaceSearch {
    pub fn new(engine: &mut Engine, n: usize, selector: Option<Selector>) -> Self {
        let [free, origin] = engine.zeros(n);
        Self {
            free,
            is_rule_named: false,
            accelerators: Accelerators::new(selector),
            watchdog: Watchdog::new(origin),
            phase: Phase::Projected,
            steps: 0,
            projected_steps: MIN_PROJECTED_STEPS,
            skips_preconditioner: false,
            run_is_over: false,
            objective_change: 0.0,
            squared_residual: 0.0,
        }
    }

    /// Leaves the runs to the rule of the projected steps. Returns none if it would never get a
    /// preconditioner, since a run would then gain nothing over those steps.
    pub fn with_named_rule(mut self) -> Option<Self> {
        self.is_rule_named = true;
        self.accelerators.refuse_factors();
        self.accelerators.selector.is_some().then_some(self)
    }

    pub fn begin(&mut self, tolerance: f64) {
        (self.phase, self.projected_steps, self.skips_preconditioner) =
            (Phase::Projected, MIN_PROJECTED_STEPS, false);
        self.watchdog.begin();
        self.accelerators.begin(tolerance);
    }

    /// Restarts the prediction of convergence, since the residuals are now in another norm.
    pub fn change_norm(&mut self) {
        self.accelerators
            .selector
            .iter_mut()
            .for_each(Selector::restart_forecast);
    }

    /// The method and preconditioner of the last step, given those of the projected steps.
    pub fn stage(&self, rule: Method, scaling: Precond) -> (Method, Precond) {
        match self.phase {
            Phase::Projected => (rule, scaling),
            Phase::Interior => (Method::custom("interior-point"), Precond::Cholesky),
            Phase::Conjugate => (Method::CG, scaling),
            Phase::Preconditioned(precond) if self.is_rule_named => (rule, precond),
            Phase::Preconditioned(precond) => (Method::CG, precond),
        }
    }

    /// Starts a run, or takes a step of the interior-point method, if one is due.
    pub fn prepare(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        state: &mut IterationState,
    ) {
        if state.is_fresh && self.phase != Phase::Interior {
            return;
        }
        let has_runs = !self.is_rule_named || self.accelerators.preconditioner.is_some();
        if has_runs && matches!(self.phase, Phase::Projected | Phase::Interior) {
            match self.accelerators.step_interior(system, bounds, line, state) {
                InteriorStep::Stepped => self.phase = Phase::Interior,
                InteriorStep::Finished(change) => {
                    (self.phase, self.steps, self.objective_change) = (Phase::Projected, 0, change);
                    (self.projected_steps, self.skips_preconditioner) =
                        (MIN_PROJECTED_STEPS, false);
                    self.watchdog.begin();
                    self.watchdog.reset();
                }
                InteriorStep::Idle if self.steps >= self.projected_steps => {
                    self.start_run(system, bounds, line, state)
                }
                InteriorStep::Idle => {}
            }
        }
    }

    pub fn step(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        projected: &mut Projected<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown> {
        if self.phase == Phase::Interior {
            // `prepare` has taken this step. It counts as an iteration, but moves nothing yet.
            return Ok(Step::conjugate(0.0, 0.0, self.squared_residual));
        }
        // The rule's history has no meaning with another preconditioner.
        let is_named_run = self.is_rule_named && self.phase != Phase::Projected;
        if is_named_run && (self.steps == 0 || self.run_is_over || state.is_fresh) {
            projected.stepper.restart();
        }
        if state.is_fresh {
            (self.phase, self.steps, self.objective_change) = (Phase::Projected, 0, 0.0);
            self.watchdog.reset();
        }
        if self.phase != Phase::Projected && !self.run_is_over {
            let face = (bounds, &self.free);
            let step = match &mut self.accelerators.preconditioner {
                Some(preconditioner) if self.is_rule_named => spectral::step(
                    system,
                    face,
                    (preconditioner, self.steps == 0),
                    projected,
                    state,
                ),
                Some(preconditioner) if self.phase != Phase::Conjugate => {
                    conjugate::preconditioned_step(
                        system,
                        face,
                        preconditioner,
                        &mut projected.line,
                        state,
                    )
                }
                _ => conjugate::step(system, face, &mut projected.line, state),
            };
            match step {
                // The projected steps can follow a direction without curvature to its bound.
                Err(Breakdown::ZeroCurvature { is_negative }) => {
                    self.skips_preconditioner = true;
                    projected.has_met_negative_curvature |= is_negative;
                    if is_named_run {
                        projected.stepper.restart();
                    }
                }
                Err(breakdown) => return Err(breakdown),
                Ok((step, is_last)) => {
                    self.run_is_over = is_last;
                    self.steps += 1;
                    self.objective_change += step.objective_change;
                    return Ok(step);
                }
            }
        }
        let earlier_change = match self.phase {
            Phase::Projected => mem::take(&mut self.objective_change),
            _ => self.end_run(system, bounds, &mut projected.line, state),
        };
        if self.steps == 0 {
            projected.start(system, bounds, state)?;
        }
        let step = projected.step(system, bounds, state)?;
        self.steps += 1;
        self.watchdog.observe(step.objective_change);
        self.squared_residual = step.squared_residual;
        Ok(Step {
            objective_change: step.objective_change + earlier_change,
            ..step
        })
    }

    /// Whether the iterate is sure to be feasible. It is not during a run, which ignores the bounds.
    pub fn is_feasible(&self) -> bool {
        matches!(self.phase, Phase::Projected | Phase::Interior)
    }

    /// Notes a step's residual. If a preconditioner now pays, the current run ends so that the next
    /// one can use it.
    pub fn adapt(&mut self, system: &mut System<'_>, residual: f64) {
        self.run_is_over |= self.accelerators.adapt(system, residual);
    }

    /// Drops what was built from the values of A.
    pub fn forget_values(&mut self) {
        self.accelerators
            .preconditioner
            .iter_mut()
            .for_each(FacePreconditioner::forget);
    }

    /// Ends any run, and moves the iterate to a feasible point from which the search can restart.
    pub fn return_to_feasible(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        state: &mut IterationState,
    ) {
        if !self.is_feasible() {
            self.end_run(system, bounds, line, state);
        }
        self.watchdog.backtrack(system, bounds, line, state);
    }

    fn start_run(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        state: &IterationState,
    ) {
        self.watchdog
            .before_run(&mut system.engine, state.dx.current());
        enter_face(
            &mut system.engine,
            bounds,
            state,
            &mut self.free,
            &mut line.p,
        );
        self.phase = Phase::Conjugate;
        if let Some(preconditioner) = &mut self.accelerators.preconditioner
            && !self.skips_preconditioner
            && preconditioner.enter(system, &self.free, &state.g)
        {
            self.phase = Phase::Preconditioned(preconditioner.precond);
        } else if self.is_rule_named {
            // More projected steps take the place of a run without a preconditioner.
            (self.phase, self.skips_preconditioner) = (Phase::Projected, false);
            self.projected_steps = self.projected_steps.saturating_mul(2);
        }
        (self.steps, self.objective_change, self.run_is_over) = (0, 0.0, false);
    }

    /// Projects the iterate on the box, and plans the next projected steps. Returns the change of
    /// the objective.
    fn end_run(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut SearchLine,
        state: &mut IterationState,
    ) -> f64 {
        let mut change = return_to_box(system, bounds, state, &mut line.p);
        let has_decreased = self.objective_change + change < 0.0;
        self.watchdog.observe(self.objective_change + change);
        let was_preconditioned = matches!(self.phase, Phase::Preconditioned(_));
        self.projected_steps = match (was_preconditioned, has_decreased) {
            (true, true) => MIN_PROJECTED_STEPS_PRECONDITIONED,
            (true, false) => 2 * self.projected_steps,
            (false, true) if self.steps >= USEFUL_RUN => MIN_PROJECTED_STEPS,
            (false, _) => (2 * self.projected_steps).min(MAX_PROJECTED_STEPS),
        };
        let backtracks = self.watchdog.must_backtrack();
        if backtracks {
            change += self.watchdog.backtrack(system, bounds, line, state);
        }
        self.skips_preconditioner = was_preconditioned && (self.skips_preconditioner || backtracks);
        (self.phase, self.steps, self.objective_change) = (Phase::Projected, 0, 0.0);
        change
    }
}
