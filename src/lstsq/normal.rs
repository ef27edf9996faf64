//! The normal equations, with iterative refinement against C itself (Björck, *Numerical Methods for
//! Least Squares Problems*, 1996, section 2.2). Each round solves for a correction δ:
//!
//! ```text
//! min ½δᵀ(CᵀWC + diag(l2))δ + gᵀδ    over lower − x ≤ δ ≤ upper − x
//! ```

use std::time::Duration;

use super::fit::{Fit, Misfit, Monitor, Unknowns};
use crate::{
    Bound, Error, FnOperator, Note, Options, Precond, Progress, RelativeTo, Report, Solver, Status,
    kernel::{Vector, with_default_fenv},
    vocabulary::{attempt, converted, ensure_memory},
};

/// A correction aims this far below the tolerance, so that the true gradient meets it too.
const MARGIN: f64 = 0.8;
/// Refinement goes on while a round reduces the residual at least by this factor.
const LEAST_GAIN: f64 = 0.9;
/// One round aims at no larger reduction than this, since rounding may have put a part of g outside
/// the range of a singular matrix.
const MOST_GAIN: f64 = 1e-11;

/// The options of a solver for the corrections.
pub(super) fn solver_options(options: &Options) -> Options {
    options.clone().relative_to(RelativeTo::Rhs).negate(false)
}

/// What a solver's reports add to that of the fit.
#[derive(Default)]
pub(super) struct SolverFindings {
    pub precond_time: Duration,
    pub has_last_resort: bool,
}

impl Fit<'_, '_> {
    /// Refines the iterate until it converges, meets a limit or stagnates. Without a solver of the
    /// `formed` matrix, it uses products with C and Cᵀ.
    pub fn refine(
        &mut self,
        mut formed: Option<&mut Solver<'static>>,
        findings: &mut SolverFindings,
    ) -> Result<Status, Error> {
        let n = self.point.x.len();
        let [mut b, mut delta] =
            attempt(|| ensure_memory(16 * n).map(|()| [n; 2].map(Vector::zeros)))?;
        loop {
            if let Some(status) = self.status() {
                return Ok(status);
            }
            let (before, objective) = (self.point.measures, self.point.objective());
            b.iter_mut().zip(&*self.point.g).for_each(|(b, g)| *b = -g);
            delta.fill(0.0);
            let goal = before.norm * (MARGIN / self.monitor.excess(&before)).max(MOST_GAIN);
            let report = match formed.as_deref_mut() {
                Some(solver) => {
                    self.shift_bounds(solver)?;
                    correct(solver, &mut self.monitor, (objective, goal), &b, &mut delta)
                }
                None => self.correct_by_products((objective, goal), &b, &mut delta),
            };
            let report = match report {
                // Rounding has made a singular matrix indefinite.
                Err(Error::NotPositiveDefinite(_)) => return Ok(Status::Stagnated),
                other => other?,
            };
            self.misfit.passes += report.matvecs;
            findings.precond_time += report.precond_time;
            findings.has_last_resort |= report.notes().contains(&Note::LastResortFactor);

            let Unknowns { lower, upper, .. } = self.unknowns;
            for (j, (delta, &x)) in delta.iter_mut().zip(&*self.point.x).enumerate() {
                let (lower, upper) = (lower.at(j), upper.at(j));
                // x + δ could miss a bound by a rounding error.
                *delta = match *delta {
                    delta if delta <= lower - x => lower,
                    delta if delta >= upper - x => upper,
                    delta => (x + delta).max(lower).min(upper),
                };
            }
            self.exchange(&mut delta)?;
            let (gain, scaled_gain) = (
                self.point.measures.norm / before.norm,
                self.point.measures.scaled_square / before.scaled_square,
            );
            if self.status().is_none() && gain.min(scaled_gain.sqrt()) > LEAST_GAIN {
                if self.point.measures.norm > before.norm {
                    self.exchange(&mut delta)?;
                }
                return Ok(Status::Stagnated);
            }
        }
    }

    fn shift_bounds(&self, solver: &mut Solver<'_>) -> Result<(), Error> {
        if !self.unknowns.has_bounds() {
            return Ok(());
        }
        let [lower, upper] = [&self.unknowns.lower, &self.unknowns.upper].map(|side| {
            let mut shifted = converted(&self.point.x, |x| -x)?;
            (shifted.iter_mut().enumerate()).for_each(|(j, shifted)| *shifted += side.at(j));
            Ok::<_, Error>(shifted)
        });
        solver.set_bounds(&lower?, &upper?)
    }

    fn correct_by_products(
        &mut self,
        goal: (f64, f64),
        b: &[f64],
        delta: &mut [f64],
    ) -> Result<Report, Error> {
        let [mut given, mut product] = attempt(|| Ok([b.len(); 2].map(Vector::zeros)))?;
        let (engine, c, l2) = (&mut *self.engine, &mut *self.c, self.unknowns.l2.entries());
        let mut homogeneous = Misfit {
            weights: self.misfit.weights.clone(),
            d: Bound::All(0.0).into(),
            residual: self.misfit.residual,
            passes: 0,
        };
        let mut operator = FnOperator::new(b.len(), |x: &[f64], y: &mut [f64]| {
            given.copy_from_slice(x);
            with_default_fenv(|| homogeneous.evaluate(engine, (c, &l2), &given, &mut product));
            y.copy_from_slice(&product);
        });
        if let Bound::Each(diagonal) = self.unknowns.metric[0].view() {
            operator = operator.with_diagonal(converted(diagonal, |entry| entry)?);
        }
        let mut options = solver_options(self.monitor.options);
        if options.precond != Precond::None {
            options = options.precond(Precond::Auto);
        }
        correct(
            &mut Solver::new(operator, &options)?,
            &mut self.monitor,
            goal,
            b,
            delta,
        )
    }
}

/// Solves for `delta` to the residual `goal`, from an iterate with this `objective`.
fn correct(
    solver: &mut Solver<'_>,
    monitor: &mut Monitor<'_>,
    (objective, goal): (f64, f64),
    b: &[f64],
    delta: &mut [f64],
) -> Result<Report, Error> {
    let (options, before) = (monitor.options, monitor.iterations);
    solver.set_tolerances(0.0, goal)?;
    solver.set_limits(
        Some(options.iteration_limit(monitor.n) - before),
        options
            .time_limit
            .map(|limit| limit.saturating_sub(monitor.started.elapsed())),
    );
    let report = match monitor.callback {
        None => solver.solve(b, delta),
        Some(_) => solver.solve_with(b, delta, |step| {
            monitor.show(&Progress {
                objective: objective + step.objective,
                ..*step
            })
        }),
    }?;
    monitor.iterations = before + report.iterations;
    monitor.is_stopped |= report.status == Status::Interrupted;
    report
        .stages()
        .iter()
        .for_each(|stage| monitor.count(stage.method, stage.precond, stage.iterations));
    Ok(report)
}
