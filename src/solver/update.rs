//! Gives a solver a new matrix, or new values.

use std::{mem, time::Instant};

use super::{driver::SolveWorkspace, general::GeneralSolver, plan::SolvePlan};
use crate::{
    Error, Matrix, Precond,
    iterate::EarlierSolutions,
    kernel::Running,
    vocabulary::{collective_attempt, collective_result},
};

impl GeneralSolver<'_> {
    pub fn update(&mut self, matrix: Matrix<'_>, started: Instant) -> Result<(), Error> {
        let comm = self.comm();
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
        if let SolvePlan::Unconstrained(free) = &mut self.plan {
            free.step_down(system, state);
        }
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
        let mut new = GeneralSolver::new(matrix, &options)?;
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
