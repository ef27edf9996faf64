//! Gives a solver a new matrix, or new values.

use std::{mem, time::Instant};

use super::{Solver, driver::SolveWorkspace, plan::SolvePlan};
use crate::{
    Error, IntoSystem, Matrix, Precond,
    iterate::EarlierSolutions,
    kernel::Running,
    operator::Source,
    vocabulary::{collective_attempt, collective_result},
};

impl Solver<'_> {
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
        let old = self.workspace.system.a.given_matrix();
        if comm.any(!old.is_ok_and(|old| old.has_pattern_of(&matrix))) {
            self.set_up_again(matrix.try_into_owned()?, started)
        } else {
            let (values, order) = collective_attempt(&comm, || matrix.into_values())?;
            self.load_values(|_| Ok(values), started)?;
            self.workspace.system.a.set_value_order(order);
            Ok(())
        }
    }

    /// Loads new values on the same pattern, one for each entry of the matrix last given, and in
    /// that order. Nothing can check that the pattern is the same; [`update`](Self::update) does.
    ///
    /// The solver keeps its threads, workspace, bounds, the validated and sorted pattern, and what
    /// `auto` has learnt. The values are checked and packed, and a built-in preconditioner is
    /// computed again; Cholesky keeps its analysis.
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
        self.load_values(|given| given.arrange(values), Instant::now())
    }

    /// `arranged` gives the new values in the order of the matrix's rows.
    fn load_values(
        &mut self,
        arranged: impl FnOnce(&Matrix<'_>) -> Result<Vec<f64>, Error>,
        started: Instant,
    ) -> Result<(), Error> {
        let _running = Running::enter();
        let comm = self.comm();
        let SolveWorkspace { system, state, .. } = &mut self.workspace;
        collective_attempt(&comm, || {
            let mut values = arranged(system.a.given_matrix()?)?;
            if self.options.negate {
                values.iter_mut().for_each(|value| *value = -*value);
            }
            system.update_values(values, state.scratch(), |engine, a| {
                self.plan.update(engine, a)
            })
        })?;
        (self.workspace.earlier.iter_mut()).for_each(EarlierSolutions::note_new_values);
        self.setup_time = started.elapsed();
        Ok(())
    }

    /// Makes a new solver, and hands it the user's rule and preconditioner once nothing can fail.
    fn set_up_again(&mut self, matrix: Matrix<'static>, started: Instant) -> Result<(), Error> {
        let mut options = self.options.clone();
        if options.method.is_custom() {
            options.method = "bb1".parse()?;
        }
        if options.precond == Precond::Custom {
            options.precond = self.workspace.system.a.scaling.precond();
            let (old, new) = (self.dim(), matrix.dim());
            let same_size = (old == new).then_some(()).ok_or_else(|| {
                Error::InvalidShape(format!(
                    "the new matrix has {new} rows, but your preconditioner is for {old}"
                ))
            });
            collective_result(&self.comm(), same_size)?;
        }
        let mut new = Solver::new(matrix, &options)?;
        if let Some([lower, upper]) = self.bounds() {
            new.set_bounds(lower, upper)?;
        }

        if let Some((old, new)) = self.plan.stepper().zip(new.plan.stepper()) {
            mem::swap(old, new);
        }
        if let (Precond::Custom, SolvePlan::Unconstrained(old), SolvePlan::Unconstrained(new)) =
            (self.options.precond, &mut self.plan, &mut new.plan)
        {
            new.preconditioner = old.preconditioner.take();
        }
        mem::swap(&mut new.options, &mut self.options);
        new.setup_time = started.elapsed();
        *self = new;
        Ok(())
    }
}
