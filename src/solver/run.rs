//! One solve: the stop rule, verification and the callback, around whichever loop takes the steps.

use std::{ops::ControlFlow, time::Instant};

use super::{
    Progress, RelativeTo, Report, Solver, Status,
    auto::Forecast,
    bounds::Bounds,
    cg::Cg,
    face::FaceSearch,
    projected::Projected,
    report::{Obstacle, Stages},
    scaling::{Scaling, Units},
    space::{Breakdown, Space, Step},
    spectral,
    verify::{Goal, Verdict, verify},
    watch::{Reason, Watch},
};
use crate::{Error, Method, Precond, error::ensure_finite, kernel::Engine, scalar::norm};

pub(super) enum Callback<'c> {
    Steps(&'c mut dyn FnMut(&Progress) -> ControlFlow<()>),
    Iterates(&'c mut dyn FnMut(&Progress, &[f64]) -> ControlFlow<()>),
}

/// Scaled residuals are squared, so they must not stray further than this from 1.
const UNIT_RANGE: f64 = 1e40;

enum Loop {
    Spectral,
    Cg(Cg),
    Projected(Projected),
    FaceSearch(FaceSearch),
}

/// Why the steps paused.
enum Pause {
    Check(Reason),
    Switch(Precond),
    Stop(Status),
}

pub(super) struct Run<'r, 'a> {
    solver: &'r mut Solver<'a>,
    b: &'r [f64],
    /// The point to which the loop's y is a correction.
    x: &'r mut [f64],
    started: Instant,
    b_norm: f64,
    /// What the relative residual is relative to.
    reference: f64,
    tolerance: f64,
    units: Units,
    /// The verdict on `x`, whose gradient stays in the space's `w` until the next step.
    current: Verdict,
    /// The best verdict: on `x` if `x_is_best`, and else on the solver's `kept`.
    best: Verdict,
    x_is_best: bool,
    /// The residual and the objective as the steps update them.
    residual: f64,
    objective: f64,
    /// Whether g was recomputed since the last step.
    fresh: bool,
    iterations: usize,
    stages: Stages,
}

impl<'r, 'a> Run<'r, 'a> {
    /// Judges the starting point and fixes the tolerance.
    pub fn start(
        solver: &'r mut Solver<'a>,
        b: &'r [f64],
        x: &'r mut [f64],
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let b_norm = norm(b);
        if !(b_norm.is_finite() && norm(x).is_finite()) {
            ensure_finite("b", b)?;
            ensure_finite("the starting point", x)?;
        }
        solver.space.system.matvecs = 0;
        let Solver {
            space,
            options,
            bounds,
            kept,
            ..
        } = &mut *solver;
        let mut reference = b_norm;
        if b_norm == 0.0 && options.relative_to == RelativeTo::Rhs {
            kept.fill(0.0);
            bounds.iter().for_each(|bounds| bounds.project(kept));
            let goal = Goal {
                b,
                bounds: bounds.as_ref(),
                tolerance: f64::INFINITY,
            };
            reference = verify(
                &mut space.engine,
                &mut space.system,
                goal,
                kept,
                &mut space.w,
            )
            .residual;
            if reference == 0.0 {
                x.copy_from_slice(kept);
            }
        }
        if let Some(bounds) = bounds {
            bounds.project(x);
            bounds.settle_zero_rows(&space.scaling, b, x);
        }
        let tolerance_for = |reference: f64| (options.rtol * reference).max(options.atol);
        let from_start = options.relative_to == RelativeTo::Start;
        let tolerance = if from_start {
            options.atol
        } else {
            tolerance_for(reference)
        };
        let goal = Goal {
            b,
            bounds: bounds.as_ref(),
            tolerance,
        };
        let first = verify(&mut space.engine, &mut space.system, goal, x, &mut space.w);
        if !(first.residual.is_finite() && reference.is_finite()) {
            return Err(Error::InvalidValue(
                "b − Ax is not finite at the starting point; rescale the system or start from zero"
                    .into(),
            ));
        }
        if from_start {
            reference = first.residual;
        }
        Ok(Self {
            b,
            x,
            started,
            b_norm,
            reference,
            tolerance: tolerance_for(reference),
            units: Units::new(&space.scaling, first.residual),
            current: first,
            best: first,
            x_is_best: true,
            residual: first.residual,
            objective: first.objective,
            fresh: true,
            iterations: 0,
            stages: Stages::new(solver.method(), solver.precond),
            solver,
        })
    }

    /// Iterates to the end, and leaves the best iterate in x, also after an error.
    pub fn finish(mut self, callback: &mut Callback<'_>) -> Result<Report, Error> {
        let mut watch = Watch::new(self.tolerance, self.current);
        let status = self.iterate(&mut watch, callback);
        if !self.x_is_best {
            self.return_to_best();
        }
        Ok(self.report(status?, &watch))
    }

    fn iterate(&mut self, watch: &mut Watch, callback: &mut Callback<'_>) -> Result<Status, Error> {
        if self.best.residual <= self.tolerance {
            return Ok(Status::Converged);
        }
        let mut active_loop = match (&self.solver.bounds, &self.solver.stepper) {
            (Some(_), _) if self.solver.chooses_method() => Loop::FaceSearch(FaceSearch::new()),
            (Some(_), _) => Loop::Projected(Projected::default()),
            (None, Some(_)) => Loop::Spectral,
            (None, None) => Loop::Cg(Cg::default()),
        };
        let mut forecast = Forecast::new(self.tolerance);
        let (mut refresh, mut restart) = (true, true);
        loop {
            self.resume(refresh, restart);
            if refresh {
                watch.refreshed(self.current.residual);
            }
            let pause = self.take_steps(&mut active_loop, watch, &mut forecast, callback)?;
            self.check();
            if self.best.residual <= self.tolerance {
                return Ok(Status::Converged);
            }
            (refresh, restart) = match pause {
                Pause::Stop(status) => return Ok(status),
                Pause::Switch(precond) => {
                    self.solver.switch_to(precond);
                    self.stages.enter(self.solver.method(), self.solver.precond);
                    forecast = Forecast::new(self.tolerance);
                    (true, true)
                }
                Pause::Check(reason) => {
                    if watch.has_stagnated(self.iterations, reason, self.current, self.best) {
                        return Ok(Status::Stagnated);
                    }
                    // An audit that finds nothing wrong must not cost CG its directions.
                    let agrees = (0.7..1.4).contains(&(self.current.residual / self.residual));
                    let undisturbed = matches!(reason, Reason::Audit | Reason::Null)
                        && agrees
                        && self.solver.bounds.is_none();
                    (!undisturbed, matches!(reason, Reason::Breakdown(_)))
                }
            };
            if !self.current.residual.is_finite() {
                self.return_to_best();
                (refresh, restart) = (true, true);
            }
        }
    }

    /// Starts a new correction to x. `refresh` takes the true gradient in place of the updated
    /// one, and `restart` makes the rule forget its history.
    fn resume(&mut self, refresh: bool, mut restart: bool) {
        let Solver {
            space,
            bounds,
            stepper,
            kept,
            ..
        } = &mut *self.solver;
        let Space {
            engine,
            scaling,
            y,
            g,
            w,
            ..
        } = space;
        if self.x_is_best {
            engine.copy(self.x, kept);
        }
        y.reset(engine, self.best.residual);
        self.objective = self.current.objective;
        if refresh {
            if !(1.0 / UNIT_RANGE..UNIT_RANGE)
                .contains(&(self.current.residual / self.units.residual))
            {
                self.units = Units::new(scaling, self.current.residual);
                restart = true;
            }
            self.units.scale_gradient(engine, scaling, w, g);
            (self.residual, self.fresh) = (self.current.residual, true);
        }
        if let Some(bounds) = bounds {
            bounds.centre_on(engine, scaling, self.units, self.x);
        }
        if let Some(stepper) = stepper.as_mut().filter(|_| restart) {
            stepper.restart();
        }
    }

    fn take_steps(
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
                return Ok(Pause::Switch(precond));
            }
        }
    }

    fn step(&mut self, active_loop: &mut Loop) -> Result<Step, Breakdown> {
        let (fresh, rule) = (self.fresh, self.solver.method());
        let Solver {
            space,
            bounds,
            stepper,
            precond,
            ..
        } = &mut *self.solver;
        let step = match (active_loop, &*bounds, stepper) {
            (Loop::Cg(cg), ..) => cg.step(space, fresh),
            (Loop::Spectral, _, Some(stepper)) => spectral::step(space, stepper, fresh),
            (Loop::Projected(projected), Some(bounds), Some(stepper)) => {
                projected.step(space, bounds, stepper, fresh)
            }
            (Loop::FaceSearch(search), Some(bounds), Some(stepper)) => {
                let step = search.step(space, bounds, stepper, fresh);
                self.stages
                    .enter(if search.on_face() { Method::CG } else { rule }, *precond);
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

    /// Turns a breakdown into an error if it proves one, and else into a check.
    fn explain(&mut self, breakdown: Breakdown) -> Result<Pause, Error> {
        let obstacle = match breakdown {
            Breakdown::NegativeCurvature => {
                let evidence = format!(
                    "step {} met a direction d with dᵀAd < 0",
                    self.iterations + 1
                );
                return Err(Error::NotPositiveDefinite(evidence));
            }
            Breakdown::InvalidStep(alpha) if self.solver.method().is_custom() => {
                let rule = self.solver.method();
                return Err(Error::InvalidValue(format!(
                    "the rule `{rule}` gave the step {alpha}; steps must be positive and finite"
                )));
            }
            Breakdown::IndefinitePreconditioner => match self.solver.precond {
                Precond::Custom => return Err(Error::PreconditionerNotPositiveDefinite),
                _ if self.solver.chooses_precond() => return Ok(Pause::Switch(Precond::Jacobi)),
                _ => Obstacle::Singular,
            },
            Breakdown::Drift => return Ok(Pause::Check(Reason::Drift)),
            Breakdown::Flat => Obstacle::Singular,
            Breakdown::Overflow | Breakdown::InvalidStep(_) => Obstacle::Divergence,
        };
        Ok(Pause::Check(Reason::Breakdown(obstacle)))
    }

    /// Looks for an obstacle that no single step shows.
    fn diagnose(&mut self, reason: Reason) -> Result<Reason, Breakdown> {
        let size_of_x = self.units.correction * self.solver.space.scaling.centre;
        Ok(
            if reason == Reason::Claim && !(1e-300..1e300).contains(&size_of_x) {
                Reason::Breakdown(Obstacle::Range)
            } else if reason == Reason::Audit && self.seems_inconsistent()? {
                Reason::Null
            } else {
                reason
            },
        )
    }

    /// Whether b has a part along a null vector of A.
    fn seems_inconsistent(&mut self) -> Result<bool, Breakdown> {
        let Solver { space, bounds, .. } = &mut *self.solver;
        let constant_part = self.b.iter().sum::<f64>().abs() / (self.b.len() as f64).sqrt();
        let is_blocked = bounds.is_none() && constant_part > self.tolerance;
        Ok(space.correction_is_null()? || (is_blocked && space.constant_is_null()?))
    }

    /// x with its correction so far.
    fn form_iterate(&mut self) -> &[f64] {
        let Solver { space, bounds, .. } = &mut *self.solver;
        let Space {
            engine,
            scaling,
            y,
            w,
            ..
        } = space;
        let unscaling = Unscaling {
            scaling,
            units: self.units,
            bounds: bounds.as_ref(),
        };
        let (x, y) = (&*self.x, &**y.current());
        unscaling.apply(engine, w, |i, _| (x[i], y[i]));
        w
    }

    /// Adds the correction to x and verifies it, after the best iterate on the way there.
    fn check(&mut self) {
        let Solver {
            space,
            bounds,
            kept,
            ..
        } = &mut *self.solver;
        let Space {
            engine,
            system,
            scaling,
            y,
            w,
            ..
        } = space;
        let bounds = bounds.as_ref();
        let goal = Goal {
            b: self.b,
            bounds,
            tolerance: self.tolerance,
        };
        let unscaling = Unscaling {
            scaling,
            units: self.units,
            bounds,
        };
        if let Some(earlier) = y.take_earlier_best() {
            let x = &*self.x;
            unscaling.apply(engine, earlier, |i, y| (x[i], y));
            let verdict = verify(engine, system, goal, earlier, w);
            if verdict.residual < self.best.residual {
                std::mem::swap(earlier, kept);
                self.best = verdict;
            }
        }
        let y = &**y.current();
        unscaling.apply(engine, self.x, |i, x| (x, y[i]));
        self.current = verify(engine, system, goal, self.x, w);
        self.x_is_best = self.current.residual <= self.best.residual;
        if self.x_is_best {
            self.best = self.current;
        }
    }

    fn return_to_best(&mut self) {
        let Solver {
            space,
            bounds,
            kept,
            ..
        } = &mut *self.solver;
        self.x.copy_from_slice(kept);
        let goal = Goal {
            b: self.b,
            bounds: bounds.as_ref(),
            tolerance: self.tolerance,
        };
        self.current = verify(
            &mut space.engine,
            &mut space.system,
            goal,
            self.x,
            &mut space.w,
        );
        self.x_is_best = true;
    }

    fn report(&mut self, status: Status, watch: &Watch) -> Report {
        let Solver {
            space,
            bounds,
            multipliers,
            setup_time,
            ..
        } = &mut *self.solver;
        let [active_lower, active_upper] = bounds.as_ref().map_or([0; 2], |bounds| {
            multipliers.copy_from_slice(&space.w);
            bounds.extract_multipliers(self.x, multipliers)
        });
        let (best, stage) = (self.best, *self.stages.current());
        Report {
            status,
            method: stage.method,
            precond: stage.precond,
            n: self.x.len(),
            nnz: space.system.nnz(),
            iterations: self.iterations,
            matvecs: space.system.matvecs,
            residual: best.residual,
            relative_residual: ratio(best.residual, self.reference),
            backward_error: ratio(best.residual, best.product_norm + self.b_norm),
            objective: best.objective,
            active_lower,
            active_upper,
            threads: space.engine.threads(),
            kernel: space.engine.kernel(),
            setup_time: *setup_time,
            solve_time: self.started.elapsed(),
            stages: self.stages,
            obstacle: watch.obstacle(best, self.b_norm),
        }
    }
}

/// Turns a point and a scaled correction into a new point.
#[derive(Clone, Copy)]
struct Unscaling<'s> {
    scaling: &'s Scaling,
    units: Units,
    bounds: Option<&'s Bounds>,
}

impl Unscaling<'_> {
    /// `parts(i, out[i])` gives entry `i` of the point and of the correction.
    fn apply(
        self,
        engine: &mut Engine,
        out: &mut [f64],
        parts: impl Fn(usize, f64) -> (f64, f64) + Sync,
    ) {
        let factors = &*self.scaling.factors;
        engine.update([out], |rows, [out]| {
            for (i, out) in rows.zip(out) {
                let (x, y) = parts(i, *out);
                let sum = x + y * factors[i] * self.units.correction;
                *out = self.bounds.map_or(sum, |bounds| bounds.snap(i, y, sum));
            }
        });
    }
}

/// A quotient in which 0/0 is 0.
fn ratio(residual: f64, reference: f64) -> f64 {
    if residual == 0.0 {
        0.0
    } else {
        residual / reference
    }
}
