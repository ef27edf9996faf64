//! The solver: set up once, then solve many right-hand sides.

mod block;
mod bounded;
mod columns;
mod driver;
mod general;
mod options;
mod plan;
mod precondition;
mod small;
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

use self::{general::GeneralSolver, small::SmallSolver};
use crate::{
    Bound, Error, IntoSystem, Preconditioner, Progress, Report, Solution,
    kernel::Comm,
    operator::Source,
    step::StepRule,
    vocabulary::{collective_attempt, collective_result, reserved, zeros},
};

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
    Solution { x, report }.if_converged()
}

/// A system that is checked, scaled, packed and preconditioned, with its threads and workspace.
///
/// A solve allocates nothing, except when `Precond::Auto` prices or builds a stronger preconditioner,
/// which later solves then start with; under bounds, it builds that again as the active set moves.
/// After an update, a solve may also rebuild multigrid.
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
pub struct Solver<'a>(Path<'a>);

#[allow(clippy::large_enum_variant, reason = "a solver has just one")]
enum Path<'a> {
    Small(SmallSolver),
    General(GeneralSolver<'a>),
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
            let source = match SmallSolver::new(source, options, started)? {
                Ok(small) => return Ok(Self(Path::Small(small))),
                Err(source) => source,
            };
            Ok(Self(Path::General(GeneralSolver::set_up(
                source, options, started,
            )?)))
        })
    }

    /// The number of unknowns. Under MPI, it is the number that this process owns.
    pub fn dim(&self) -> usize {
        match &self.0 {
            Path::Small(small) => small.matrix().dim(),
            Path::General(general) => general.dim(),
        }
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
        if let Path::Small(small) = &mut self.0
            && let Some(report) = small.solve(b, x)
        {
            return Ok(report);
        }
        self.general()?.solve(b, x)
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
        callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        self.general()?.solve_with(b, x, callback)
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
        callback: impl FnMut(&Progress, &[f64]) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        self.general()?.solve_with_iterates(b, x, callback)
    }

    /// Solves Ax = b for each of several right-hand sides, and returns a report for each. Each of
    /// `x` holds a starting point, and receives the solution.
    ///
    /// One pass over A and the preconditioner serves up to eight columns. With a factor or on an
    /// unstructured mesh, this is about twice as fast as a loop over [`solve`](Self::solve). With a
    /// short stencil on a large grid it gains little. The last bits of x may differ from that
    /// loop's. The first block allocates the workspace for eight columns, and the solver keeps it.
    /// The columns go one by one with bounds, a time limit, an operator, MPI, a rule that takes two
    /// passes, or a rule or preconditioner of your own.
    ///
    /// ```
    /// use spgsolve::{Options, Solver};
    ///
    /// let mut solver = Solver::new(spgsolve::problems::poisson_2d(30)?, &Options::new())?;
    /// let loads: Vec<Vec<f64>> = (1..=12).map(|k| (0..900).map(|i| f64::from(i % k)).collect()).collect();
    /// let mut x = vec![vec![0.0; 900]; 12];
    /// let reports = solver.solve_many(&loads, &mut x)?;
    /// assert!(reports.iter().all(|report| report.converged()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the numbers of columns differ, and as for [`solve`](Self::solve). A column that has the
    /// wrong length or is not finite is found before any x is changed.
    pub fn solve_many(
        &mut self,
        b: &[impl AsRef<[f64]>],
        x: &mut [impl AsMut<[f64]>],
    ) -> Result<Vec<Report>, Error> {
        let comm = self.comm();
        let room =
            (|| Ok::<_, Error>((reserved(b.len())?, reserved(x.len())?, reserved(b.len())?)))();
        let (mut loads, mut starts, mut reports) = collective_result(&comm, room)?;
        loads.extend(b.iter().map(AsRef::as_ref));
        starts.extend(x.iter_mut().map(AsMut::as_mut));
        let first_row = match &self.0 {
            Path::Small(_) => 0,
            Path::General(general) => general.workspace.system.a.first_row(),
        };
        columns::check(&comm, first_row..first_row + self.dim(), &loads, &starts)?;
        if let Path::Small(small) = &mut self.0 {
            reports.extend(
                loads
                    .iter()
                    .zip(&mut starts)
                    .map_while(|(b, x)| small.solve(b, x)),
            );
        }
        if reports.len() < loads.len() {
            self.general()?
                .solve_columns(&loads, &mut starts, &mut reports)?;
        }
        Ok(reports)
    }

    /// Replaces A with another matrix, which is copied, so that you may go on changing yours.
    ///
    /// If the pattern is the same, this costs as much as [`update_values`](Self::update_values).
    /// Any other pattern, or another size, costs a new set-up. The options, the bounds, and a rule
    /// or a preconditioner of your own stay in either case.
    ///
    /// ```
    /// use spgsolve::{Options, Solver};
    ///
    /// let mut a = spgsolve::problems::poisson_2d(10)?;
    /// let mut solver = Solver::new(a.clone(), &Options::new())?;
    /// let mut x = vec![0.0; 100];
    /// for _ in 0..3 {
    ///     a.scale(2.0);
    ///     solver.update(&a)?;
    ///     assert!(solver.solve(&[1.0; 100], &mut x)?.converged());
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `a` is an operator, if [`new`](Self::new) would refuse it, or if its size does not fit
    /// the bounds, the coordinates or a preconditioner of your own. The solver is then as it was.
    pub fn update<'m>(&mut self, a: impl IntoSystem<'m>) -> Result<(), Error> {
        let (started, comm) = (Instant::now(), self.comm());
        let matrix = a.into_source().and_then(|source| match source {
            Source::Matrix(matrix) => Ok(matrix),
            Source::Operator(_) => Err(Error::InvalidOption(
                "an operator has no values to load; make a new solver for it".into(),
            )),
        });
        let matrix = collective_result(&comm, matrix)?;
        match &mut self.0 {
            Path::General(general) => general.update(matrix, started),
            Path::Small(small) => {
                *self = Solver::new(matrix.try_into_owned()?, &small.options)?;
                Ok(())
            }
        }
    }

    /// Loads new values on the same pattern, one for each entry of the matrix last given, and in
    /// that order. Nothing can check that the pattern is the same; [`update`](Self::update) does.
    ///
    /// The solver keeps its threads, workspace, bounds, the validated and sorted pattern, and what
    /// `auto` has learnt. The values are checked and packed, and a built-in preconditioner
    /// follows them. Cholesky keeps its analysis, and multigrid keeps its coarse levels for as long
    /// as they serve.
    ///
    /// ```
    /// use spgsolve::{Matrix, Options, Solver};
    ///
    /// let a = Matrix::from_csr(&[0, 1, 2], &[0, 1], &[1.0, 1.0])?;
    /// let mut solver = Solver::new(a, &Options::new())?;
    /// solver.update_values(&[4.0, 16.0])?;
    /// let mut x = [0.0; 2];
    /// assert!(solver.solve(&[1.0, 1.0], &mut x)?.converged());
    /// assert_eq!(x, [0.25, 0.0625]);
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If A is an operator, the number of values differs, or [`new`](Self::new) would refuse the
    /// new matrix. The solver is then as it was.
    pub fn update_values(&mut self, values: &[f64]) -> Result<(), Error> {
        let Path::Small(small) = &mut self.0 else {
            return self.general()?.update_values(values);
        };
        if let Some(unfit) = small.update_values(values)? {
            self.0 = Path::General(GeneralSolver::new(unfit, &small.options)?);
        }
        Ok(())
    }

    /// Makes later solves minimise ½xᵀAx − bᵀx subject to `lower` ≤ x ≤ `upper`.
    ///
    /// A starting point outside the box is projected, the x returned is feasible exactly, and the
    /// residual is the projected gradient. Bounds that are all infinite remove the box. A bound of
    /// 1e20 or more, as modelling tools write for none, is obeyed but costs nothing until x reaches it.
    ///
    /// ```
    /// use spgsolve::{Matrix, Options, Solver};
    ///
    /// let a = Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0])?;
    /// let mut solver = Solver::new(&a, &Options::new())?;
    /// solver.set_bounds(0.0, &[f64::INFINITY, 1.5])?;
    /// let mut x = [0.0; 2];
    /// let report = solver.solve(&[6.0, 7.0], &mut x)?;
    /// assert_eq!((x[1], report.active_upper), (1.5, 1));
    /// assert!(solver.multipliers().unwrap()[1] < 0.0);
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a bound is NaN or has the wrong length, if the box is empty, if the method or the
    /// preconditioner cannot work under bounds, or if memory is short. The solver is then as it was.
    pub fn set_bounds<'b>(
        &mut self,
        lower: impl Into<Bound<'b>>,
        upper: impl Into<Bound<'b>>,
    ) -> Result<(), Error> {
        self.general()?.set_bounds(lower, upper)
    }

    /// The Lagrange multipliers of the last solve: Ax − b where a bound holds x, and 0 elsewhere.
    /// They are positive at lower bounds and negative at upper ones. There are none unless that
    /// solve had bounds and gave a report.
    pub fn multipliers(&self) -> Option<&[f64]> {
        match &self.0 {
            Path::Small(_) => None,
            Path::General(general) => general.multipliers(),
        }
    }

    /// Takes the steps of later solves from a rule of your own, in place of the options' method.
    ///
    /// # Errors
    ///
    /// If there are bounds, and the rule needs the current moments, or if memory is short.
    pub fn set_rule(&mut self, rule: impl StepRule + 'a) -> Result<(), Error> {
        self.general()?.set_rule(rule)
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
        self.general()?.set_preconditioner(preconditioner)
    }

    /// Overwrites `z` with the preconditioner's approximation of A⁻¹·`r`.
    ///
    /// The map is linear, symmetric, and definite with the sign of A, even if A is singular. It
    /// changes only with the values of A. For that, under
    /// [`Precond::Auto`](crate::Precond::Auto) the first call chooses by a trial solve, and later
    /// solves keep that choice.
    ///
    /// ```
    /// use spgsolve::{Options, Precond, Solver};
    ///
    /// let a = spgsolve::Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0])?;
    /// let mut solver = Solver::new(a, &Options::new().precond(Precond::Cholesky))?;
    /// let mut z = [0.0; 2];
    /// solver.precondition(&[6.0, 7.0], &mut z)?;
    /// assert!((z[1] - 2.0).abs() < 1e-12);
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `r` or `z` has the wrong length, if `r` is not finite, if there are bounds, or if the
    /// trial solve fails or is interrupted.
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        self.general()?.precondition(r, z)
    }

    /// Changes the tolerances of later solves. See [`Options::rtol`] and [`Options::atol`].
    ///
    /// # Errors
    ///
    /// If one is negative or not finite.
    pub fn set_tolerances(&mut self, rtol: f64, atol: f64) -> Result<(), Error> {
        Options::new().rtol(rtol).atol(atol).validate()?;
        let options = self.options_mut();
        (options.rtol, options.atol) = (rtol, atol);
        Ok(())
    }

    /// Changes the limits of later solves. See [`Options::max_iter`] and [`Options::time_limit`].
    pub fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>) {
        let options = self.options_mut();
        (options.max_iter, options.time_limit) = (max_iter, time_limit);
    }

    /// Leaves the short path for good, if the solver is on it.
    fn general(&mut self) -> Result<&mut GeneralSolver<'a>, Error> {
        if let Path::Small(small) = &self.0 {
            self.0 = Path::General(GeneralSolver::new(small.matrix().clone(), &small.options)?);
        }
        match &mut self.0 {
            Path::General(general) => Ok(general),
            Path::Small(_) => unreachable!("it has just been replaced"),
        }
    }

    fn options_mut(&mut self) -> &mut Options {
        match &mut self.0 {
            Path::Small(small) => &mut small.options,
            Path::General(general) => &mut general.options,
        }
    }

    fn comm(&self) -> Comm {
        match &self.0 {
            Path::Small(_) => Comm::alone().clone(),
            Path::General(general) => general.comm(),
        }
    }
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Path::Small(SmallSolver { options, .. })
        | Path::General(GeneralSolver { options, .. })) = &self.0;
        f.debug_struct("Solver")
            .field("dim", &self.dim())
            .field("options", options)
            .finish_non_exhaustive()
    }
}
