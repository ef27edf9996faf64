//! The driver of one solve: the stop rule, verification and the callback, around a course.

mod check;
mod start;
mod steps;

use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

use super::Options;
use crate::{
    Error, Progress, Report, Status,
    iterate::{Course, Point},
    kernel::Vector,
    stop::{Reason, Watch},
    system::{Region, System, Units, Verdict},
};

/// What a solve works on, whichever course it takes.
pub(super) struct Workspace<'a> {
    pub system: System<'a>,
    pub point: Point,
    /// The best verified iterate, while a solve has moved on from it.
    pub kept: Vector,
}

impl Workspace<'_> {
    /// Iterates to the end, and leaves the best iterate in x, also after an error.
    pub fn solve(
        &mut self,
        course: &mut impl Course,
        options: &Options,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        let mut run = Run::start(self, course, options, b, x)?;
        let mut watch = Watch::new(run.tolerance, run.current);
        let status = run.iterate(&mut watch, callback);
        if !run.x_is_best {
            run.return_to_best();
        }
        Ok(run.report(status?, &watch))
    }
}

pub(super) enum Callback<'c> {
    Steps(&'c mut dyn FnMut(&Progress) -> ControlFlow<()>),
    Iterates(&'c mut dyn FnMut(&Progress, &[f64]) -> ControlFlow<()>),
}

/// Why the steps paused.
enum Pause {
    Check(Reason),
    /// The course has given up a preconditioner that broke down.
    FellBack,
    Stop(Status),
}

/// How the steps go on after a check.
#[derive(Clone, Copy, PartialEq)]
enum Resumption {
    /// As they were.
    Undisturbed,
    /// From the true gradient.
    Refreshed,
    /// From the true gradient, and without the rule's history.
    Restarted,
}

struct Run<'r, 'a, C> {
    system: &'r mut System<'a>,
    point: &'r mut Point,
    kept: &'r mut Vector,
    course: &'r mut C,
    options: &'r Options,
    b: &'r [f64],
    /// The point to which the loop's y is a correction.
    x: &'r mut [f64],
    started: Instant,
    b_norm: f64,
    /// What the relative residual is relative to.
    reference: f64,
    tolerance: f64,
    units: Units,
    /// The verdict on `x`, whose gradient stays in the course's lent vector until the next step.
    current: Verdict,
    /// The best verdict: on `x` if `x_is_best`, and else on `kept`.
    best: Verdict,
    x_is_best: bool,
    /// The residual and the objective as the steps update them.
    residual: f64,
    objective: f64,
    iterations: usize,
}

impl<C: Course> Run<'_, '_, C> {
    fn iterate(&mut self, watch: &mut Watch, callback: &mut Callback<'_>) -> Result<Status, Error> {
        if self.best.residual <= self.tolerance {
            return Ok(Status::Converged);
        }
        let mut resumption = Resumption::Restarted;
        loop {
            self.resume(resumption);
            if resumption != Resumption::Undisturbed {
                watch.refreshed(self.current.residual);
            }
            let pause = self.take_steps(watch, callback)?;
            if let Pause::Check(Reason::Audit) = pause {
                self.course.settle(self.system, self.point);
            }
            self.check();
            if self.best.residual <= self.tolerance {
                return Ok(Status::Converged);
            }
            resumption = match pause {
                Pause::Stop(status) => return Ok(status),
                Pause::FellBack => Resumption::Restarted,
                Pause::Check(reason) => {
                    if watch.has_stagnated(self.iterations, reason, self.current, self.best) {
                        return Ok(Status::Stagnated);
                    }
                    self.resumption_after(reason)
                }
            };
            if !self.current.residual.is_finite() {
                self.return_to_best();
                resumption = Resumption::Restarted;
            }
        }
    }

    fn resumption_after(&self, reason: Reason) -> Resumption {
        let agrees = (0.7..1.4).contains(&(self.current.residual / self.residual));
        match reason {
            // An audit that finds nothing wrong must not cost CG its directions.
            Reason::Audit | Reason::Null if agrees && C::Region::IS_EVERYWHERE => {
                Resumption::Undisturbed
            }
            Reason::Breakdown(_) => Resumption::Restarted,
            _ => Resumption::Refreshed,
        }
    }

    fn report(&mut self, status: Status, watch: &Watch) -> Report {
        let [active_lower, active_upper] = self.course.conclude(self.system, self.x);
        let (System { engine, a, .. }, stages) = (&*self.system, self.course.stages());
        let (best, stage) = (self.best, *stages.current());
        Report {
            status,
            method: stage.method,
            precond: stage.precond,
            n: self.x.len(),
            nnz: a.nnz(),
            iterations: self.iterations,
            matvecs: a.matvecs,
            residual: best.residual,
            relative_residual: ratio(best.residual, self.reference),
            backward_error: ratio(best.residual, best.product_norm + self.b_norm),
            objective: best.objective,
            active_lower,
            active_upper,
            threads: engine.threads(),
            kernel: engine.kernel(),
            setup_time: Duration::ZERO,
            solve_time: self.started.elapsed(),
            stages: *stages,
            obstacle: watch.obstacle(best, self.b_norm),
        }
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
