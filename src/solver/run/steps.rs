//! Takes steps in whichever loop applies, until there is a reason to pause.

use super::{Callback, Pause, Run, ratio};
use crate::{
    Error, Method, Precond, Progress, Solver, Status,
    solver::{
        auto::Forecast,
        cg::Cg,
        face::{FaceSearch, Phase},
        projected::Projected,
        space::{Breakdown, Step},
        spectral::{self, Stepper},
        watch::Watch,
    },
};

pub(super) enum Loop {
    Spectral,
    Cg(Cg),
    Projected(Projected),
    FaceSearch(FaceSearch),
}

impl Loop {
    pub fn of(solver: &Solver<'_>) -> Self {
        match (&solver.bounds, &solver.stepper) {
            (Some(_), _) if solver.chooses_method() => Self::FaceSearch(FaceSearch::new()),
            (Some(_), _) => Self::Projected(Projected::default()),
            (None, Some(_)) => Self::Spectral,
            (None, None) => Self::Cg(Cg::default()),
        }
    }
}

impl Run<'_, '_> {
    pub(super) fn take_steps(
        &mut self,
        active_loop: &mut Loop,
        watch: &mut Watch,
        forecast: &mut Forecast,
        callback: &mut Callback<'_>,
    ) -> Result<Pause, Error> {
        let options = &self.solver.options;
        let max_iter = options.max_iter.unwrap_or((10 * self.x.len()).max(100_000));
        let time_limit = options.time_limit;
        loop {
            if self.iterations >= max_iter {
                return Ok(Pause::Stop(Status::MaxIterations));
            }
            if time_limit.is_some_and(|limit| self.started.elapsed() >= limit) {
                return Ok(Pause::Stop(Status::TimeLimit));
            }
            let step = match self.step(active_loop) {
                Ok(step) => step,
                Err(breakdown) => return self.explain(breakdown),
            };
            let progress = self.record(step);
            let flow = match callback {
                Callback::Steps(callback) => callback(&progress),
                Callback::Iterates(callback) => callback(&progress, self.form_iterate()),
            };
            if flow.is_break() {
                return Ok(Pause::Stop(Status::Interrupted));
            }
            if let Some(reason) = watch.observe(self.iterations, self.residual) {
                return self
                    .diagnose(reason)
                    .map(Pause::Check)
                    .or_else(|breakdown| self.explain(breakdown));
            }
            if let Some(outlook) = forecast.observe(self.residual)
                && let Some(precond) = self.solver.better_precond(outlook)
            {
                self.switch_to(precond, forecast);
                if let Loop::FaceSearch(search) = active_loop {
                    search.end_run_soon();
                }
            }
        }
    }

    pub(super) fn switch_to(&mut self, precond: Precond, forecast: &mut Forecast) {
        self.solver.switch_to(precond);
        *forecast = Forecast::new(self.tolerance);
        // Under bounds the change takes effect with the next run on a face.
        if self.solver.bounds.is_none() {
            self.stages.enter(self.solver.method(), self.solver.precond);
            self.solver.stepper.iter_mut().for_each(Stepper::restart);
            self.fresh = true;
        }
    }

    fn step(&mut self, active_loop: &mut Loop) -> Result<Step, Breakdown> {
        let (fresh, rule) = (self.fresh, self.solver.method());
        let Solver {
            space,
            bounds,
            stepper,
            precond,
            face_amg,
            ..
        } = &mut *self.solver;
        let step = match (active_loop, &*bounds, stepper) {
            (Loop::Cg(cg), ..) => cg.step(space, fresh),
            (Loop::Spectral, _, Some(stepper)) => spectral::step(space, stepper, fresh),
            (Loop::Projected(projected), Some(bounds), Some(stepper)) => {
                projected.step(space, bounds, stepper, fresh)
            }
            (Loop::FaceSearch(search), Some(bounds), Some(stepper)) => {
                let step = search.step(space, bounds, stepper, face_amg.as_mut(), fresh);
                match search.phase() {
                    Phase::Projected => self.stages.enter(rule, *precond),
                    Phase::Conjugate => self.stages.enter(Method::CG, *precond),
                    Phase::Multigrid => self.stages.enter(Method::CG, Precond::Amg),
                }
                step
            }
            _ => unreachable!("the loop was chosen by what the solver has"),
        }?;
        self.fresh = false;
        Ok(step)
    }

    fn record(&mut self, step: Step) -> Progress {
        self.iterations += 1;
        self.stages.current().iterations += 1;
        self.residual = step.squared_residual.sqrt() * self.units.residual;
        self.objective += step.objective_change * self.units.correction * self.units.correction;
        let space = &mut self.solver.space;
        space.y.observe(self.residual);
        // Scaling that is no part of the preconditioner must not show in the steps.
        let is_plain = !space.scaling.is_jacobi && space.inverse.is_none();
        let step_unit = if is_plain {
            space.scaling.centre * space.scaling.centre
        } else {
            1.0
        };
        Progress {
            iteration: self.iterations,
            residual: self.residual,
            relative_residual: ratio(self.residual, self.reference),
            tolerance: self.tolerance,
            objective: self.objective,
            alpha: step.alpha * step_unit,
            bb1: step.secant_steps.map(|[bb1, _]| bb1 * step_unit),
            bb2: step.secant_steps.map(|[_, bb2]| bb2 * step_unit),
        }
    }
}
