//! What `auto` does under bounds: projected steps find the active set, and conjugate gradients
//! then minimise over the free variables, with multigrid once that pays.
//!
//! Conjugate gradients ignore the bounds of the free variables. They go on until the free gradient
//! is small beside the signs of a wrong active set: bounds overstepped, and held variables that want
//! to leave. Then y is projected back into the box, and the projected steps resume.

mod amg;
mod conjugate;
mod transition;
mod watchdog;

pub(super) use self::amg::FaceAmg;
use self::{
    transition::{enter_face, return_to_box},
    watchdog::Watchdog,
};
use super::{
    bounds::Bounds,
    projected::Projected,
    space::{Breakdown, Space, Step},
    spectral::Stepper,
};

/// The fewest projected steps between two runs of conjugate gradients. Each moves the edge of the
/// active set by about one neighbour, and beside multigrid's steps they are cheap.
const LEAST_PATIENCE: usize = 4;
const LEAST_PATIENCE_WITH_AMG: usize = 12;
/// Without multigrid a vain run is cheap, so they are never further apart than this.
const MOST_PATIENCE: usize = 128;
/// Without multigrid, a shorter run shows that the active set had not settled.
const USEFUL_RUN: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Projected,
    Conjugate,
    Multigrid,
}

pub(super) struct FaceSearch {
    projected: Projected,
    /// Projected steps to take before the next run.
    patience: usize,
    /// Steps in the current phase.
    steps: usize,
    phase: Phase,
    /// Leaves a run to Jacobi, which follows the null vector that multigrid has stopped short at,
    /// and creeps up to the bounds that it has leapt over in vain.
    shuns_amg: bool,
    run_is_over: bool,
    /// The change of the objective over the current run.
    gain: f64,
    watchdog: Watchdog,
}

impl FaceSearch {
    pub fn new() -> Self {
        Self {
            projected: Projected::default(),
            patience: LEAST_PATIENCE,
            steps: 0,
            phase: Phase::Projected,
            shuns_amg: false,
            run_is_over: false,
            gain: 0.0,
            watchdog: Watchdog::new(),
        }
    }

    /// That of the last step.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn step(
        &mut self,
        space: &mut Space<'_>,
        bounds: &Bounds,
        stepper: &mut Stepper<'_>,
        mut amg: Option<&mut FaceAmg>,
        fresh: bool,
    ) -> Result<Step, Breakdown> {
        if fresh {
            (self.phase, self.steps) = (Phase::Projected, 0);
            self.watchdog.reset();
        } else if self.phase == Phase::Projected && self.steps >= self.patience {
            self.start_run(space, bounds, amg.as_deref_mut());
        }
        if self.phase != Phase::Projected && !self.run_is_over {
            let step = match amg.filter(|_| self.phase == Phase::Multigrid) {
                Some(amg) => conjugate::with_multigrid(space, bounds, amg),
                None => conjugate::plain(space, bounds),
            };
            match step {
                // The projected steps can follow a flat direction to its bound.
                Err(Breakdown::Flat) => self.shuns_amg = true,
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
            Phase::Projected => 0.0,
            _ => self.end_run(space, bounds),
        };
        let step = self
            .projected
            .step(space, bounds, stepper, self.steps == 0)?;
        self.steps += 1;
        self.watchdog.observe(step.objective_change);
        Ok(Step {
            objective_change: step.objective_change + projection_change,
            ..step
        })
    }

    /// Ends a run with Jacobi early, for when multigrid has become available.
    pub fn end_run_soon(&mut self) {
        self.run_is_over = true;
    }

    /// Leaves y at a point that is fit to start again from.
    pub fn settle(&mut self, space: &mut Space<'_>, bounds: &Bounds) {
        if self.phase != Phase::Projected {
            self.end_run(space, bounds);
        }
        self.watchdog.pay_debt(space, bounds);
    }

    fn start_run(&mut self, space: &mut Space<'_>, bounds: &Bounds, amg: Option<&mut FaceAmg>) {
        self.watchdog.before_run(space);
        enter_face(space, bounds);
        let has_amg = !self.shuns_amg && amg.is_some_and(|amg| amg.enter(space));
        self.phase = if has_amg {
            Phase::Multigrid
        } else {
            Phase::Conjugate
        };
        self.run_is_over = false;
        (self.steps, self.gain) = (0, 0.0);
    }

    /// Returns the change of the objective.
    fn end_run(&mut self, space: &mut Space<'_>, bounds: &Bounds) -> f64 {
        let change = return_to_box(space, bounds);
        let has_gained = self.gain + change < 0.0;
        self.watchdog.observe(self.gain + change);
        self.patience = match self.phase {
            Phase::Multigrid if has_gained => LEAST_PATIENCE_WITH_AMG,
            Phase::Multigrid => 2 * self.patience,
            _ if has_gained && self.steps >= USEFUL_RUN => LEAST_PATIENCE,
            _ => (2 * self.patience).min(MOST_PATIENCE),
        };
        let retreat = self.watchdog.after_run(space, bounds);
        self.shuns_amg = self.phase == Phase::Multigrid && (self.shuns_amg || retreat.is_some());
        (self.phase, self.steps) = (Phase::Projected, 0);
        change + retreat.unwrap_or(0.0)
    }
}
