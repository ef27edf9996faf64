//! The public interface of a minimisation.

use std::{cell::Cell, convert::identity, fmt, ops::ControlFlow, time::Instant};

use super::{
    descent::{Descent, Objective, Problem, Projection, ensure_secant_rule, method_of},
    minimum::Minimum,
    point::WORK,
    terms::Terms,
};
use crate::{
    Bound, Error, Method, Options, Progress, Status, bounds,
    iterate::Stepper,
    kernel::{Comm, Engine, Running, Vector, with_host_fenv},
    step::StepRule,
    vocabulary::{converted, ensure_finite},
};

/// There seems to be no minimum once x or −f has grown by these factors, from its first size or 1.
const DIVERGENCE_OF_X: f64 = 1e30;
const DIVERGENCE_OF_F: f64 = 1e100;

/// Minimises a smooth function from the starting point `x`, with the defaults of [`Minimizer`].
///
/// `objective(x, g)` writes the gradient to `g`, and returns f(x).
///
/// ```
/// let mut x = [3.0];
/// let minimum = spgsolve::minimize(
///     |x, g| {
///         g[0] = x[0].exp() - 2.0;
///         Ok::<_, spgsolve::Error>(x[0].exp() - 2.0 * x[0])
///     },
///     &mut x,
/// )?;
/// assert!(minimum.converged() && (x[0] - 2_f64.ln()).abs() < 1e-5);
/// # Ok::<(), spgsolve::Error>(())
/// ```
///
/// # Errors
///
/// As for [`Minimizer::minimize`].
pub fn minimize<E: From<Error>>(
    objective: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
    x: &mut [f64],
) -> Result<Minimum, E> {
    Minimizer::new(&Options::new()).minimize(objective, x)
}

/// The settings for minimising a smooth function. `E` is the error type of your functions, into
/// which the library's own [`Error`] must convert, as it does into `Box<dyn Error>`.
///
/// ```
/// use spgsolve::{Error, Minimizer, Options};
///
/// let distance = |x: &[f64], g: &mut [f64]| {
///     g.copy_from_slice(&[x[0] - 2.0, x[1] + 1.0]);
///     Ok::<_, Error>((g[0] * g[0] + g[1] * g[1]) / 2.0)
/// };
/// let mut x = [1.0, 1.0];
/// let options = Options::new().method("atc1".parse()?);
/// let minimum = Minimizer::new(&options).bounds(0.0, 5.0).gtol(1e-9).minimize(distance, &mut x)?;
/// assert!(minimum.converged() && x[1] == 0.0);
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct Minimizer<'a, E = Error> {
    options: Options,
    gtol: f64,
    bounds: [Bound<'a>; 2],
    projection: Option<Box<UserProjection<'a, E>>>,
    stepper: Option<Stepper<'a>>,
}

type UserProjection<'a, E> = dyn FnMut(&mut [f64]) -> Result<(), E> + 'a;
type Callback<'a> = dyn FnMut(&Progress, &[f64]) -> ControlFlow<()> + 'a;

impl<'a, E: From<Error>> Minimizer<'a, E> {
    /// Of the options, only the method, the limits, the threads, the kernel and the seed matter.
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            gtol: 1e-5,
            bounds: [f64::NEG_INFINITY.into(), f64::INFINITY.into()],
            projection: None,
            stepper: Stepper::of(options.method, options.seed),
        }
    }

    /// It stops once no entry of P(x − g) − x exceeds `gtol`, where P is the projection on the
    /// feasible set. Default: 1e-5.
    pub fn gtol(self, gtol: f64) -> Self {
        Self { gtol, ..self }
    }

    /// Keeps x within these bounds. The objective is never evaluated outside them.
    pub fn bounds(self, lower: impl Into<Bound<'a>>, upper: impl Into<Bound<'a>>) -> Self {
        Self {
            bounds: [lower.into(), upper.into()],
            ..self
        }
    }

    /// Keeps x within a closed convex set. `project` replaces its argument by the nearest point of
    /// that set. It cannot be combined with bounds, and `auto` then runs `vabbmin`.
    pub fn projection(self, project: impl FnMut(&mut [f64]) -> Result<(), E> + 'a) -> Self {
        Self {
            projection: Some(Box::new(project)),
            ..self
        }
    }

    /// Takes the steps from a rule of your own, in place of the options' method.
    pub fn rule(self, rule: impl StepRule + 'a) -> Self {
        Self {
            stepper: Some(Stepper::custom(rule)),
            ..self
        }
    }

    /// Minimises from the starting point `x`, which receives the result. `objective(x, g)` writes
    /// the gradient to `g`, and returns f(x). NaN or infinity from it shortens the step.
    ///
    /// `Ok` does not mean converged: see [`Minimum::status`].
    ///
    /// # Errors
    ///
    /// Those of your functions, after which `x` holds the best iterate so far. Also if a setting is
    /// invalid, if the method needs more than sᵀs, sᵀy and yᵀy, if x, f or the gradient is not finite
    /// at the start, or if memory is short.
    pub fn minimize(
        &mut self,
        objective: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
        x: &mut [f64],
    ) -> Result<Minimum, E> {
        self.minimize_with(objective, x, |_, _| ControlFlow::Continue(()))
    }

    /// Like [`minimize`](Self::minimize), and shows `callback` each step and its iterate. `Break`
    /// ends it as [`Status::Interrupted`].
    ///
    /// # Errors
    ///
    /// As for [`minimize`](Self::minimize).
    pub fn minimize_with(
        &mut self,
        mut objective: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
        x: &mut [f64],
        mut callback: impl FnMut(&Progress, &[f64]) -> ControlFlow<()>,
    ) -> Result<Minimum, E> {
        let (_running, users_error) = (Running::enter(), Cell::new(None));
        let set_aside = |error: E| {
            users_error.set(Some(error));
            Error::Interrupted
        };
        let mut objective = |_: &mut Engine, x: &Vector, g: &mut Vector| {
            with_host_fenv(|| objective(x, g)).map_err(set_aside)
        };
        let mut projection = self.projection.as_mut().map(|project| {
            |x: &mut [f64]| {
                with_host_fenv(|| project(x)).map_err(set_aside)?;
                Ok(ensure_finite("the projection", x)?)
            }
        });
        let projection = projection
            .as_mut()
            .map(|project| project as &mut Projection<'_>);
        let run = Run {
            options: &self.options,
            gtol: self.gtol,
            bounds: self.bounds,
        };
        run.minimize(
            (&mut objective, projection),
            self.stepper.as_mut(),
            x,
            &mut |step, x| with_host_fenv(|| callback(step, x)),
        )
        .map_err(|error| users_error.take().unwrap_or_else(|| error.into()))
    }
}

/// The part of a minimisation that is not generic, and so is compiled once.
struct Run<'a> {
    options: &'a Options,
    gtol: f64,
    bounds: [Bound<'a>; 2],
}

impl Run<'_> {
    fn minimize(
        &self,
        (objective, projection): (&mut Objective<'_>, Option<&mut Projection<'_>>),
        mut stepper: Option<&mut Stepper<'_>>,
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Minimum, Error> {
        let (started, n, [lower, upper]) = (Instant::now(), x.len(), self.bounds);
        self.validate(x, projection.is_some())?;
        let method = stepper
            .as_ref()
            .map_or(self.options.method, |stepper| stepper.method);
        ensure_secant_rule(
            method,
            stepper.as_deref_mut(),
            "minimise a general function",
        )?;
        if method == Method::AUTO && projection.is_some() {
            let mut stepper = Stepper::of("vabbmin".parse()?, 0);
            return self.minimize((objective, projection), stepper.as_mut(), x, callback);
        }
        let method = method_of(stepper.as_deref());
        let problem = Problem {
            engine: &mut self.options.engine(Comm::alone(), n, WORK * n)?,
            terms: &Terms::new([lower, upper, 0.0.into(), 1.0.into(), 1.0.into()]),
            objective,
            projection: projection.map(|project| project as _),
        };
        let mut descent = Descent::new(problem, stepper, x)?;
        let status =
            self.iterate(&mut descent, started, callback)
                .and_then(|status| match status {
                    Status::Converged if descent.is_gradient_wrong(x, self.gtol)? => {
                        Ok(Status::WrongGradient)
                    }
                    status => Ok(status),
                });
        let point = if matches!(status, Ok(Status::Converged)) {
            &descent.current
        } else {
            descent.best()
        };
        x.copy_from_slice(&point.x);
        Ok(Minimum {
            status: status?,
            method,
            objective: point.f,
            gradient: converted(&point.g, identity)?,
            residual: point.measures.projected_step,
            iterations: descent.iterations,
            evaluations: descent.evaluations,
        })
    }

    fn validate(&self, x: &[f64], has_projection: bool) -> Result<(), Error> {
        self.options.validate()?;
        if self.gtol.is_nan() || self.gtol < 0.0 {
            return Err(Error::InvalidOption(format!(
                "gtol is {}; it must be 0 or more",
                self.gtol
            )));
        }
        if bounds::validate((0, x.len()), self.bounds[0], self.bounds[1])? && has_projection {
            return Err(Error::InvalidOption(
                "bounds cannot be combined with a projection; make them part of its set".into(),
            ));
        }
        Ok(ensure_finite("the starting point", x)?)
    }

    fn iterate(
        &self,
        descent: &mut Descent<'_, '_>,
        started: Instant,
        callback: &mut Callback<'_>,
    ) -> Result<Status, Error> {
        let (first, n) = (descent.current.measures, descent.current.x.len());
        let least_objective = -DIVERGENCE_OF_F * descent.current.f.abs().max(1.0);
        let mut is_stopped = false;
        loop {
            let current = &descent.current;
            if current.measures.projected_step <= self.gtol {
                return Ok(Status::Converged);
            } else if current.f < least_objective
                || current.measures.size > DIVERGENCE_OF_X * first.size.max(1.0)
            {
                return Ok(Status::Unbounded);
            } else if let Some(status) =
                self.options
                    .limit_reached(n, descent.iterations, started, is_stopped)
            {
                return Ok(status);
            }
            let step = match descent.step()? {
                ControlFlow::Continue(step) => step,
                ControlFlow::Break(status) => return Ok(status),
            };
            let residual = descent.current.measures.projected_step;
            let step = Progress {
                residual,
                relative_residual: residual / first.projected_step,
                tolerance: self.gtol,
                ..step
            };
            is_stopped = callback(&step, &descent.current.x).is_break();
        }
    }
}

impl<E> fmt::Debug for Minimizer<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Minimizer")
            .field("options", &self.options)
            .field("gtol", &self.gtol)
            .finish_non_exhaustive()
    }
}
