//! Takes turns between projected steps and runs on a face.

use std::mem;

use super::{
    conjugate,
    help::{Help, Turn},
    preconditioner::FacePreconditioner,
    transition::{enter_face, return_to_box},
    watchdog::Watchdog,
};
use crate::{
    Method, Precond,
    auto::Selector,
    bounds::{limits::Bounds, projected::Projected},
    iterate::{Breakdown, Line, Point, Step},
    kernel::{Engine, Vector},
    system::System,
};

/// The fewest projected steps between two runs of conjugate gradients. Each moves the edge of the
/// active set by about one neighbour, and beside preconditioned steps they are cheap.
const LEAST_PATIENCE: usize = 4;
const LEAST_PATIENCE_PRECONDITIONED: usize = 12;
/// Without a preconditioner a vain run is cheap, so they are never further apart than this.
const MOST_PATIENCE: usize = 128;
/// Without a preconditioner, a shorter run shows that the active set had not settled.
const USEFUL_RUN: usize = 8;
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Projected,
    /// The point rests while the interior-point method steps.
    Interior,
    Conjugate,
    Preconditioned(Precond),
}

pub(in crate::bounds) struct FaceSearch {
    /// 1 for each variable that is free in the current run, and 0 for the others.
    free: Vector,
    help: Help,
    watchdog: Watchdog,
    phase: Phase,
    /// Steps in the current phase.
    steps: usize,
    /// Projected steps to take before the next run.
    patience: usize,
    /// Leaves a run to Jacobi, which follows the null vector that a preconditioner has stopped
    /// short at, and creeps up to the bounds that it has leapt over in vain.
    shuns_inverse: bool,
    run_is_over: bool,
    /// The change of the objective over the current run, or by the interior-point method.
    gain: f64,
    /// That of the last projected step.
    squared_residual: f64,
}

impl FaceSearch {
    pub fn new(engine: &mut Engine, n: usize, selector: Option<Selector>) -> Self {
        let [free, origin] = engine.zeros(n);
        Self {
            free,
            help: Help::new(selector),
            watchdog: Watchdog::new(origin),
            phase: Phase::Projected,
            steps: 0,
            patience: LEAST_PATIENCE,
            shuns_inverse: false,
            run_is_over: false,
            gain: 0.0,
            squared_residual: 0.0,
        }
    }

    pub fn begin(&mut self, tolerance: f64) {
        (self.phase, self.patience, self.shuns_inverse) = (Phase::Projected, LEAST_PATIENCE, false);
        self.watchdog.begin();
        self.help.begin(tolerance);
    }

    pub fn change_norm(&mut self) {
        self.help
            .selector
            .iter_mut()
            .for_each(Selector::restart_forecast);
    }

    /// What the last step ran, given what the projected steps run.
    pub fn stage(&self, rule: Method, scaling: Precond) -> (Method, Precond) {
        match self.phase {
            Phase::Projected => (rule, scaling),
            Phase::Interior => (Method::custom("interior-point"), Precond::Cholesky),
            Phase::Conjugate => (Method::CG, scaling),
            Phase::Preconditioned(precond) => (Method::CG, precond),
        }
    }

    /// Starts a run, or takes a step of the interior-point method, if one is due.
    pub fn prepare(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut Line,
        point: &mut Point,
    ) {
        if point.is_fresh && self.phase != Phase::Interior {
            return;
        }
        if matches!(self.phase, Phase::Projected | Phase::Interior) {
            match self.help.take_turn(system, bounds, line, point) {
                Turn::Stepped => self.phase = Phase::Interior,
                Turn::Finished(change) => {
                    (self.phase, self.steps, self.gain) = (Phase::Projected, 0, change);
                    (self.patience, self.shuns_inverse) = (LEAST_PATIENCE, false);
                    self.watchdog.begin();
                    self.watchdog.reset();
                }
                Turn::Idle if self.steps >= self.patience => {
                    self.start_run(system, bounds, line, point)
                }
                Turn::Idle => {}
            }
        }
    }

    pub fn step(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        projected: &mut Projected<'_>,
        point: &mut Point,
    ) -> Result<Step, Breakdown> {
        if self.phase == Phase::Interior {
            return Ok(Step::conjugate(0.0, 0.0, self.squared_residual));
        }
        let line = &mut projected.line;
        if point.is_fresh {
            (self.phase, self.steps, self.gain) = (Phase::Projected, 0, 0.0);
            self.watchdog.reset();
        }
        if self.phase != Phase::Projected && !self.run_is_over {
            let face = (bounds, &self.free);
            let step = match &mut self.help.preconditioner {
                Some(preconditioner) if self.phase != Phase::Conjugate => {
                    conjugate::preconditioned_step(system, face, preconditioner, line, point)
                }
                _ => conjugate::step(system, face, line, point),
            };
            match step {
                // The projected steps can follow a flat direction to its bound.
                Err(Breakdown::Flat { is_negative }) => {
                    self.shuns_inverse = true;
                    projected.has_met_negative_curvature |= is_negative;
                }
                Err(breakdown) => return Err(breakdown),
                Ok((step, is_last)) => {
                    self.run_is_over = is_last;
                    self.steps += 1;
                    self.gain += step.objective_change;
                    return Ok(step);
                }
            }
        }
        let projection_change = match self.phase {
            Phase::Projected => mem::take(&mut self.gain),
            _ => self.end_run(system, bounds, line, point),
        };
        if self.steps == 0 {
            projected.start(system, bounds, point)?;
        }
        let step = projected.step(system, bounds, point)?;
        self.steps += 1;
        self.watchdog.observe(step.objective_change);
        self.squared_residual = step.squared_residual;
        Ok(Step {
            objective_change: step.objective_change + projection_change,
            ..step
        })
    }

    /// Conjugate gradients ignore the bounds.
    pub fn is_feasible(&self) -> bool {
        matches!(self.phase, Phase::Projected | Phase::Interior)
    }

    /// Notes a step's residual. Once a preconditioner pays, the next run starts soon, and has it.
    pub fn adapt(&mut self, system: &mut System<'_>, residual: f64) {
        self.run_is_over |= self.help.adapt(system, residual);
    }

    /// Drops what was built from the values of A.
    pub fn forget_values(&mut self) {
        self.help
            .preconditioner
            .iter_mut()
            .for_each(FacePreconditioner::forget);
    }

    /// Leaves y at a point that is fit to start again from.
    pub fn settle(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut Line,
        point: &mut Point,
    ) {
        if !self.is_feasible() {
            self.end_run(system, bounds, line, point);
        }
        self.watchdog.pay_debt(system, bounds, line, point);
    }

    fn start_run(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut Line,
        point: &Point,
    ) {
        self.watchdog
            .before_run(&mut system.engine, point.dx.current());
        enter_face(
            &mut system.engine,
            bounds,
            point,
            &mut self.free,
            &mut line.p,
        );
        self.phase = Phase::Conjugate;
        if let Some(preconditioner) = &mut self.help.preconditioner
            && !self.shuns_inverse
            && preconditioner.enter(system, &self.free, &point.g)
        {
            self.phase = Phase::Preconditioned(preconditioner.precond);
        }
        (self.steps, self.gain, self.run_is_over) = (0, 0.0, false);
    }

    /// Returns the change of the objective.
    fn end_run(
        &mut self,
        system: &mut System<'_>,
        bounds: &Bounds,
        line: &mut Line,
        point: &mut Point,
    ) -> f64 {
        let mut change = return_to_box(system, bounds, point, &mut line.p);
        let has_gained = self.gain + change < 0.0;
        self.watchdog.observe(self.gain + change);
        let was_preconditioned = matches!(self.phase, Phase::Preconditioned(_));
        self.patience = match (was_preconditioned, has_gained) {
            (true, true) => LEAST_PATIENCE_PRECONDITIONED,
            (true, false) => 2 * self.patience,
            (false, true) if self.steps >= USEFUL_RUN => LEAST_PATIENCE,
            (false, _) => (2 * self.patience).min(MOST_PATIENCE),
        };
        let retreats = self.watchdog.calls_in_debt();
        if retreats {
            change += self.watchdog.pay_debt(system, bounds, line, point);
        }
        self.shuns_inverse = was_preconditioned && (self.shuns_inverse || retreats);
        (self.phase, self.steps, self.gain) = (Phase::Projected, 0, 0.0);
        change
    }
}
