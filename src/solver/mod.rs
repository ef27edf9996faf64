//! The solver: set up once, then solve many right-hand sides.

mod block;
mod bounded;
mod columns;
mod driver;
mod options;
mod plan;
mod precondition;
#[cfg(test)]
mod tests;
mod unconstrained;
mod update;

use std::{
    fmt,
    ops::ControlFlow,
    time::{Duration, Instant},
};

pub use options::{Options, RelativeTo};

use self::{
    driver::{Callback, SolveWorkspace},
    plan::SolvePlan,
};
use crate::{
    Error, IntoSystem, Precond, Preconditioner, Progress, Report, Solution,
    bounds::DistantBox,
    iterate::{EarlierSolutions, IterationState, Stepper},
    kernel::{Comm, Running, Sell, Vector, with_host_fenv},
    operator::{Source, negate},
    precond::Custom,
    step::StepRule,
    system::System,
    vocabulary::{collective_attempt, collective_result, ensure_length, ensure_memory, zeros},
};

/// The number of vectors that a solver without bounds holds, for the estimate of its memory.
const VECTORS: usize = 14;

/// Solves Ax = b from x = 0 with the default [`Options`].
///
/// ```
/// let a = spgsolve::problems::poisson_2d(100)?;
/// let x = spgsolve::solve(&a, &vec![1.0; 10_000])?.x;
/// # assert!(x.iter().all(|&x| x > 0.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Those of [`Solver::new`] and [`Solver::solve`], and [`Error::NotConverged`], so that `Ok`
/// always means a verified solution.
pub fn solve<'a>(a: impl IntoSystem<'a>, b: &[f64]) -> Result<Solution, Error> {
    let mut solver = Solver::new(a, &Options::new())?;
    let mut x = collective_attempt(&solver.comm(), || zeros(solver.dim()))?;
    let report = solver.solve(b, &mut x)?;
    let solution = Solution { x, report };
    if solution.report.converged() {
        Ok(solution)
    } else {
        Err(Error::NotConverged(solution.into()))
    }
}

/// A system that is checked, scaled, packed and preconditioned, with its threads and workspace.
///
/// A solve allocates nothing, except when [`Precond::Auto`] prices or builds a stronger preconditioner,
/// which later solves then start with; under bounds, it builds that again as the active set moves.
/// The lifetime is that of whatever the solver borrows, so an owned matrix makes it `'static`. A panic in an operator,
/// preconditioner, rule or callback reaches the caller, and leaves the solver fit for another solve.
///
/// ```
/// use spgsolve::{Options, Solver};
///
/// let a = spgsolve::problems::poisson_2d(100)?;
/// let mut solver = Solver::new(&a, &Options::new().method("atc1".parse()?))?;
/// let mut x = vec![0.0; solver.dim()];
/// for load in [1.0, 1.1, 1.2] {
///     // Each solve starts from the last solution.
///     let report = solver.solve(&vec![load; x.len()], &mut x)?;
///     assert!(report.converged(), "{report}");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver<'a> {
    workspace: SolveWorkspace<'a>,
    plan: SolvePlan<'a>,
    /// Bounds of 1e20 or more, which the plan ignores until x reaches them.
    distant_box: Option<DistantBox>,
    options: Options,
    /// Storage for −b, if the options ask to negate the system.
    negated_b: Option<Vector>,
    setup_time: Duration,
}

impl<'a> Solver<'a> {
    /// Checks `a` and sets it up. See [`IntoSystem`] for what it can be.
    ///
    /// # Errors
    ///
    /// If `a` is not square, finite and symmetric, if its diagonal shows that it is not positive
    /// semidefinite, if an option is invalid, or if memory is short.
    pub fn new(a: impl IntoSystem<'a>, options: &Options) -> Result<Self, Error> {
        let started = Instant::now();
        let source = a.into_source()?;
        collective_attempt(&source.comm().clone(), || {
            options.validate()?;
            Self::set_up(source, options, started)
        })
    }

    fn set_up(mut source: Source<'a>, options: &Options, started: Instant) -> Result<Self, Error> {
        if options.negate {
            source = source.negated()?;
        }
        let _running = Running::enter();
        let preparation = options.preparation(&source)?;
        let (n, nnz) = match &source {
            Source::Matrix(matrix) => (matrix.dim(), matrix.nnz()),
            Source::Operator(operator) => (operator.dim(), 0),
        };
        ensure_memory(
            n.saturating_mul((VECTORS + options.recycle) * size_of::<f64>())
                .saturating_add(Sell::most_bytes(nnz)),
        )?;
        let mut engine = options.engine(source.comm(), n, nnz)?;
        let [g, dx, second_dx, best_x, third_dx, lowest_x] = engine.zeros(n);
        let mut state = IterationState::new([dx, second_dx, third_dx, g]);
        let mut system = System::new(engine, source, preparation, state.scratch())?;
        Ok(Self {
            plan: SolvePlan::new(&mut system, options)?,
            workspace: SolveWorkspace {
                system,
                state,
                best_x,
                lowest_x,
                earlier: (options.recycle > 0).then(|| EarlierSolutions::new(n, options.recycle)),
            },
            distant_box: None,
            options: options.clone(),
            negated_b: options.negate.then(|| Vector::zeros(n)),
            setup_time: started.elapsed(),
        })
    }

    fn comm(&self) -> Comm {
        self.workspace.system.engine.comm().clone()
    }

    /// The number of unknowns. Under MPI, it is the number that this process owns.
    pub fn dim(&self) -> usize {
        self.workspace.system.a.dim()
    }

    /// Solves Ax = b. `x` holds the starting point, and receives the solution, or else the
    /// iterate that the [`Status`](crate::Status) describes.
    ///
    /// `Ok` does not mean converged: see [`Report::status`].
    ///
    /// # Errors
    ///
    /// If `b` or `x` has the wrong length or is not finite, or if the iteration shows that A or a
    /// user's preconditioner is not positive definite.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Result<Report, Error> {
        self.run(
            b,
            x,
            &mut Callback::Steps(&mut |_| ControlFlow::Continue(())),
        )
    }

    /// Like [`solve`](Self::solve), and calls `callback` on this thread after each step.
    /// `Break` ends the solve as [`Status::Interrupted`](crate::Status::Interrupted).
    ///
    /// During a long set-up of a preconditioner it is called again with the last step, marked as
    /// [`Progress::is_repeat`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use spgsolve::{Options, Solver, Status};
    ///
    /// let mut solver = Solver::new(spgsolve::problems::poisson_2d(30)?, &Options::new())?;
    /// let report = solver.solve_with(&[1.0; 900], &mut [0.0; 900], |step| {
    ///     println!("{}: {:.1e}", step.iteration, step.relative_residual);
    ///     if step.iteration < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    /// })?;
    /// assert_eq!((report.status, report.iterations), (Status::Interrupted, 5));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn solve_with(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let mut hosted = |step: &Progress| with_host_fenv(|| callback(step));
        self.run(b, x, &mut Callback::Steps(&mut hosted))
    }

    /// Like [`solve_with`](Self::solve_with), and also shows `callback` each new iterate. Forming
    /// it costs a pass over the vectors, which can be half the time of a step. It gets no repeats:
    /// [`interruptible`](crate::interruptible) can stop a set-up in their place.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn solve_with_iterates(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        mut callback: impl FnMut(&Progress, &[f64]) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let mut hosted = |step: &Progress, x: &[f64]| with_host_fenv(|| callback(step, x));
        self.run(b, x, &mut Callback::Iterates(&mut hosted))
    }

    fn run(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        match self.distant_box {
            None => self.run_plan(b, x, callback),
            Some(_) => self.run_in_distant_box(b, x, callback),
        }
    }

    fn run_plan(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        callback: &mut Callback<'_>,
    ) -> Result<Report, Error> {
        if let SolvePlan::BoundConstrained(bounded) = &mut self.plan {
            bounded.forget_multipliers();
        }
        let lengths = ensure_length("b", b, self.dim())
            .and_then(|()| ensure_length("the starting point", x, self.dim()));
        collective_result(&self.comm(), lengths)?;
        self.options.ensure_same_on(&self.comm())?;
        let _running = Running::enter();
        let b = signed(b, &mut self.negated_b);
        let (workspace, options) = (&mut self.workspace, &self.options);
        let mut report = match &mut self.plan {
            SolvePlan::Unconstrained(iteration) => {
                workspace.solve(iteration, options, b, x, callback)
            }
            SolvePlan::BoundConstrained(iteration) => {
                workspace.solve(iteration, options, b, x, callback)
            }
        }?;
        report.setup_time = self.setup_time;
        Ok(report)
    }

    /// Takes the steps of later solves from a rule of your own, in place of the options' method.
    ///
    /// # Errors
    ///
    /// If there are bounds, and the rule needs the current moments, or if memory is short.
    pub fn set_rule(&mut self, rule: impl StepRule + 'a) -> Result<(), Error> {
        let stepper = Stepper::custom(rule);
        let method = stepper.method;
        collective_attempt(&self.comm(), || {
            self.plan.set_stepper(&mut self.workspace.system, stepper)
        })?;
        self.options.method = method;
        Ok(())
    }

    /// Makes later solves use a preconditioner of your own, in place of the options' one.
    ///
    /// ```
    /// use spgsolve::{Options, Precond, Solver};
    ///
    /// let mut solver = Solver::new(spgsolve::problems::poisson_2d(10)?, &Options::new())?;
    /// solver.set_preconditioner(|r: &[f64], z: &mut [f64]| {
    ///     z.iter_mut().zip(r).for_each(|(z, r)| *z = r / 4.0);
    /// })?;
    /// let report = solver.solve(&[1.0; 100], &mut [0.0; 100])?;
    /// assert!(report.converged() && report.precond == Precond::Custom);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are bounds, or if memory is short.
    pub fn set_preconditioner(
        &mut self,
        preconditioner: impl Preconditioner + Send + 'a,
    ) -> Result<(), Error> {
        let custom = collective_attempt(&self.comm(), || {
            Custom::new(Box::new(preconditioner), self.dim())
        })?;
        self.plan.set_preconditioner(custom)?;
        self.options.precond = Precond::Custom;
        Ok(())
    }

    /// Changes the tolerances of later solves. See [`Options::rtol`] and [`Options::atol`].
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn set_tolerances(&mut self, rtol: f64, atol: f64) -> Result<(), Error> {
        Options::new().rtol(rtol).atol(atol).validate()?;
        (self.options.rtol, self.options.atol) = (rtol, atol);
        Ok(())
    }

    /// Changes the limits of later solves. See [`Options::max_iter`] and [`Options::time_limit`].
    pub fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>) {
        (self.options.max_iter, self.options.time_limit) = (max_iter, time_limit);
    }
}

/// `b`, or −`b` if the solver has storage for that.
fn signed<'b>(b: &'b [f64], negated: &'b mut Option<Vector>) -> &'b [f64] {
    negated.as_mut().map_or(b, |negated| {
        negate(b, negated);
        negated
    })
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("dim", &self.dim())
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
