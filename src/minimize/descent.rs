//! The iteration for min f(x) + h(x), where f is smooth and h is a box and an ℓ1 penalty, or a
//! convex set with a projection of the user's.
//!
//! Sources: Raydan, "The Barzilai and Borwein gradient method for the large scale unconstrained
//! minimization problem", SIAM J. Optim. 7 (1997); Birgin, Martínez and Raydan, "Nonmonotone spectral
//! projected gradient methods on convex sets", SIAM J. Optim. 10 (2000). With P the proximal map of h:
//!
//! ```text
//! dₖ   = P(xₖ − αₖ·gₖ) − xₖ
//! xₖ₊₁ = xₖ + λₖ·dₖ             with λₖ ≤ 1 from the nonmonotone search
//! αₖ₊₁ = the rule's step, from sₖ = xₖ₊₁ − xₖ and yₖ = gₖ₊₁ − gₖ
//! ```
//!
//! Without a rule, dₖ is the direction of `lbfgs.rs`, unless its memory is empty.

use std::{
    mem,
    ops::ControlFlow::{self, Break, Continue},
};

use super::{
    lbfgs::Lbfgs,
    point::{Point, Secant, largest_size},
    search::{LineSearch, MISSES, SAME_FRACTION, Verdict},
    terms::{Terms, tile},
};
use crate::{
    Error, Method, Precond, Progress, Status,
    iterate::{Breakdown, Stepper},
    kernel::{Engine, Reduction::Max, Vector},
    step::Moments,
    vocabulary::{attempt, ensure_finite, ensure_memory},
};

/// The factor by which α grows along a direction without curvature, or if the step was lost in the
/// rounding of x.
const GROWTH: f64 = 16.0;
/// The iteration has stagnated if neither the objective nor the residual has reached a new low in
/// this many steps, nor in the later half of all steps.
const PATIENCE: usize = 200;
/// A check of the gradient goes this fraction of the way back to the start.
const PROBE: f64 = 1e-4;

/// Writes the gradient at x, and returns f(x).
pub(crate) type Objective<'a> =
    dyn FnMut(&mut Engine, &Vector, &mut Vector) -> Result<f64, Error> + 'a;
pub(super) type Projection<'a> = dyn FnMut(&mut [f64]) -> Result<(), Error> + 'a;

pub(crate) struct Problem<'a> {
    pub engine: &'a mut Engine,
    pub terms: &'a Terms<'a>,
    pub objective: &'a mut Objective<'a>,
    pub projection: Option<&'a mut Projection<'a>>,
}

pub(crate) struct Descent<'a, 'r> {
    problem: Problem<'a>,
    stepper: Option<&'a mut Stepper<'r>>,
    lbfgs: Option<Lbfgs>,
    search: LineSearch,
    pub current: Point,
    trial: Point,
    /// The iterate of least objective, unless `current` is that, and how far `current` lies above it.
    best: Point,
    above_best: f64,
    alpha: f64,
    /// Whether the rule has yet to see a step, and otherwise the last step's BB1 and BB2.
    secant_steps: Option<[f64; 2]>,
    pub iterations: usize,
    pub evaluations: usize,
    /// The least objective and residual so far, and the last iteration that lowered either.
    lows: (f64, f64, usize),
}

/// The method that reports name for a `stepper`, or for none.
pub(crate) fn method_of(stepper: Option<&Stepper<'_>>) -> Method {
    stepper.map_or(Method::custom("lbfgs"), |stepper| stepper.method)
}

/// Refuses a `method` that needs more than sᵀs, sᵀy and yᵀy. `task` is what it was asked to do.
pub(crate) fn ensure_secant_rule(
    method: Method,
    stepper: Option<&mut Stepper<'_>>,
    task: &str,
) -> Result<(), Error> {
    let reason = match stepper.map(Stepper::needs_current_moments) {
        _ if method.is_delayed() => {
            "the line search needs each step's own sums, so they cannot be delayed"
        }
        Some(true) => {
            "it needs the product of a matrix with the gradient before it chooses its step"
        }
        None if method != Method::AUTO => "it needs exact line searches on a quadratic",
        _ => return Ok(()),
    };
    Err(Error::InvalidOption(format!(
        "the method {method} cannot {task}: {reason}; use auto, or a rule such as atc1 or vabbmin"
    )))
}

impl<'a, 'r> Descent<'a, 'r> {
    /// Evaluates the objective at the feasible point nearest to `x`.
    pub fn new(
        problem: Problem<'a>,
        stepper: Option<&'a mut Stepper<'r>>,
        x: &[f64],
    ) -> Result<Self, Error> {
        let ([current, trial, best], lbfgs) = attempt(|| {
            ensure_memory(size_of_val(x).saturating_mul(if stepper.is_some() { 6 } else { 14 }))?;
            Ok((
                [x.len(); 3].map(Point::zeros),
                stepper.is_none().then(|| Lbfgs::new(x.len())),
            ))
        })?;
        let mut descent = Self {
            problem,
            stepper,
            lbfgs,
            search: LineSearch::new(),
            current,
            trial,
            best,
            above_best: 0.0,
            alpha: 0.0,
            secant_steps: None,
            iterations: 0,
            evaluations: 1,
            lows: (f64::INFINITY, f64::INFINITY, 0),
        };
        let (
            Problem {
                engine,
                terms,
                objective,
                projection,
            },
            start,
        ) = (&mut descent.problem, &mut descent.current);
        start.set_feasible(engine, terms, |i| x[i]);
        projection
            .as_mut()
            .map(|project| project(&mut start.x))
            .transpose()?;
        start.f = objective(engine, &start.x, &mut start.g)?;
        if !start.f.is_finite() {
            let text = format!(
                "the objective is {} at the starting point; start where it is finite",
                start.f
            );
            return Err(Error::InvalidValue(text));
        } else if !start.measure(engine, terms) {
            ensure_finite("the gradient at the starting point", &start.g)?;
        }
        descent.measure_projected_step()?;
        descent.restart(1.0 / descent.current.measures.largest);
        Ok(descent)
    }

    /// Makes the next step one of length `alpha` along the gradient, and the rule's first.
    pub fn restart(&mut self, alpha: f64) {
        (self.alpha, self.secant_steps) = (alpha.min(f64::MAX), None);
        self.lbfgs.iter_mut().for_each(Lbfgs::clear);
    }

    /// The stepsize that the next step along the gradient would have.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The iterate of least objective.
    pub fn best(&self) -> &Point {
        if self.above_best > 0.0 {
            &self.best
        } else {
            &self.current
        }
    }

    /// Takes one step. Its `Progress` lacks the residuals and the tolerance.
    pub fn step(&mut self) -> Result<ControlFlow<Status, Progress>, Error> {
        if self.iterations - self.lows.2 > PATIENCE.max(self.iterations / 2) {
            return Ok(Break(Status::Stagnated));
        }
        let mut found = self.search()?;
        if found.is_break() && self.lbfgs.as_ref().is_some_and(|lbfgs| !lbfgs.is_empty()) {
            self.restart(self.alpha);
            found = self.search()?;
        }
        let (length, change, secant) = match found {
            Continue(found) => found,
            Break(status) => return Ok(Break(status)),
        };
        let (alpha, secant_steps) = (length * self.alpha, self.secant_steps);
        self.choose_next_step(alpha, secant)?;

        mem::swap(&mut self.current, &mut self.trial);
        if self.above_best == 0.0 && change > 0.0 {
            mem::swap(&mut self.trial, &mut self.best);
        }
        self.above_best = (self.above_best + change).max(0.0);
        self.measure_projected_step()?;

        self.iterations += 1;
        let (objective, residual) = (self.current.objective(), self.current.measures.norm);
        if objective < self.lows.0 - self.search.noise_at(objective) || residual < self.lows.1 {
            self.lows = (
                objective.min(self.lows.0),
                residual.min(self.lows.1),
                self.iterations,
            );
        }
        Ok(Continue(Progress {
            iteration: self.iterations,
            residual: 0.0,
            relative_residual: 0.0,
            tolerance: 0.0,
            objective,
            alpha,
            bb1: secant_steps.map(|steps| steps[0]),
            bb2: secant_steps.map(|steps| steps[1]),
            precond: Precond::None,
            is_repeat: false,
        }))
    }

    /// Whether f contradicts the gradient at the iterate, by more than `tolerance` in some entry.
    ///
    /// Nonmonotone steps can find a zero of a wrong gradient. So if the last step left a doubt, this
    /// tries a few short steps towards the `start`, whose discrepancies then shrink in proportion.
    pub(super) fn is_gradient_wrong(
        &mut self,
        start: &[f64],
        tolerance: f64,
    ) -> Result<bool, Error> {
        if !self.search.has_doubt {
            return Ok(false);
        }
        let (
            Problem {
                engine,
                terms,
                objective,
                projection,
            },
            mut last,
        ) = (&mut self.problem, None);
        self.trial.set_feasible(engine, terms, |i| start[i]);
        projection
            .as_mut()
            .map(|project| project(&mut self.trial.x))
            .transpose()?;
        for _ in 0..MISSES {
            self.trial.shorten(
                engine,
                terms,
                &self.current,
                if last.is_none() { PROBE } else { 0.5 },
            );
            self.trial.f = objective(engine, &self.trial.x, &mut self.trial.g)?;
            self.evaluations += 1;
            let Some((_, Secant { sts, sty, gts, .. })) =
                self.trial.measured_from(engine, terms, &self.current)
            else {
                return Ok(false);
            };
            let discrepancy = self.trial.f - self.current.f - (gts + 0.5 * sty);
            let explained = sty.abs()
                + tolerance * (sts * start.len() as f64).sqrt()
                + self.search.noise_at(self.current.f);
            let is_proportional =
                |last: f64| (2.0 * discrepancy / last - 1.0).abs() < SAME_FRACTION;
            if discrepancy.abs() <= 10.0 * explained
                || !last.replace(discrepancy).is_none_or(is_proportional)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Leaves an accepted point in `trial`. Returns λ, the change of the objective, and the secant.
    fn search(&mut self) -> Result<ControlFlow<Status, (f64, f64, Secant)>, Error> {
        self.search.begin();
        let (mut length, mut has_moved) = (1.0, self.propose()?);
        let Problem {
            engine,
            terms,
            objective,
            projection,
        } = &mut self.problem;
        while has_moved {
            self.trial.f = objective(engine, &self.trial.x, &mut self.trial.g)?;
            self.evaluations += 1;
            let mut measured = self.trial.measured_from(engine, terms, &self.current);
            if let Some((_, secant)) = measured.as_mut().filter(|_| projection.is_some()) {
                // A projection guarantees this slope, which its rounding may hide.
                secant.gts = secant.gts.min(-secant.sts / (length * self.alpha));
            }
            match (
                self.search
                    .judge(self.current.f, self.trial.f, measured.map(|both| both.1)),
                measured,
            ) {
                (Verdict::Accept(change), Some((measures, secant))) => {
                    self.trial.measures = measures;
                    return Ok(Continue((length, change, secant)));
                }
                (Verdict::Shorten(fraction), _) => {
                    length *= fraction;
                    has_moved = self.trial.shorten(engine, terms, &self.current, fraction) > 0.0;
                }
                (Verdict::Fail(status), _) => return Ok(Break(status)),
                (Verdict::Accept(_), None) => unreachable!("only a finite point is accepted"),
            }
        }
        Ok(Break(self.search.failure()))
    }

    /// Sets `trial` to xₖ + dₖ. Returns whether that is finite, and differs from xₖ.
    fn propose(&mut self) -> Result<bool, Error> {
        let Problem {
            engine,
            terms,
            projection,
            ..
        } = &mut self.problem;
        if let Some(lbfgs) = self.lbfgs.as_mut().filter(|lbfgs| !lbfgs.is_empty()) {
            // A shorter step is cut off less.
            for length in [1.0, 0.25, 0.05] {
                let slope = lbfgs.step(engine, terms, &self.current, length, &mut self.trial.x);
                if slope < 0.0 && slope.is_finite() {
                    return Ok(true);
                }
            }
            lbfgs.clear();
        }
        let mut largest = self
            .trial
            .step_from(engine, terms, &self.current, self.alpha);
        while largest == 0.0 && self.secant_steps.is_none() && self.alpha < f64::MAX / GROWTH {
            self.alpha *= GROWTH;
            largest = self
                .trial
                .step_from(engine, terms, &self.current, self.alpha);
        }
        if let Some(project) = projection.as_mut().filter(|_| largest.is_finite()) {
            project(&mut self.trial.x)?;
            return Ok(*self.trial.x != *self.current.x);
        }
        Ok(largest > 0.0 && largest.is_finite())
    }

    /// Learns from the step of length `alpha` to `trial`.
    fn choose_next_step(
        &mut self,
        alpha: f64,
        Secant {
            sts,
            sty,
            yty,
            sizes,
            ..
        }: Secant,
    ) -> Result<(), Error> {
        // A rule expects the moments of a gradient, and s is −α times one.
        let [c0, c1, c2] = [sts, sty, yty].map(|product| product / alpha / alpha);
        let moments = Moments { c0, c1, c2 };
        if !(c1 > 0.0 && moments.sd().is_normal() && moments.mg().is_normal()) {
            let geometric = sts.sqrt() / yty.sqrt();
            self.restart(match yty {
                0.0 => GROWTH * alpha,
                _ if geometric.is_normal() => geometric.min(GROWTH * alpha),
                _ => 1.0 / self.trial.measures.largest,
            });
            return Ok(());
        }
        let is_first = self
            .secant_steps
            .replace([moments.sd(), moments.mg()])
            .is_none();
        self.alpha = moments.mg();
        if let Some(lbfgs) = &mut self.lbfgs {
            lbfgs.add(
                self.problem.engine,
                self.problem.terms,
                [&self.current, &self.trial],
                sizes,
            );
            self.search.forget();
        }
        if let Some(stepper) = &mut self.stepper {
            if is_first {
                // This lets the rule reset itself. The first step was the driver's.
                stepper.restart();
                _ = stepper.alpha(moments);
            }
            stepper.record(alpha, moments);
            match stepper.alpha(moments) {
                Ok(alpha) => self.alpha = alpha,
                Err(Breakdown::InvalidStep(alpha)) => {
                    let method = stepper.method;
                    return Err(Error::InvalidOption(format!(
                        "the rule {method} gave the step {alpha}; every step must be positive and finite"
                    )));
                }
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// With the user's projection, finds ‖P(x − g) − x‖∞ and lets it stand for the other norms.
    fn measure_projected_step(&mut self) -> Result<(), Error> {
        let Problem {
            engine,
            terms,
            projection: Some(project),
            ..
        } = &mut self.problem
        else {
            return Ok(());
        };
        self.trial.step_from(engine, terms, &self.current, 1.0);
        project(&mut self.trial.x)?;
        let Point { x, g, measures, .. } = &mut self.current;
        let [largest] = engine.reduce((x.len(), 0), [], [Max], |rows, []| {
            let (x, g, projected) = (&x[rows.clone()], &g[rows.clone()], &self.trial.x[rows]);
            // Where the projection did nothing, a large x must not hide a small g.
            let step = |i: usize| {
                if projected[i] == x[i] - g[i] {
                    g[i]
                } else {
                    x[i] - projected[i]
                }
            };
            [largest_size(&tile(x.len(), step))]
        });
        (measures.projected_step, measures.norm) = (largest, largest);
        Ok(())
    }
}
