//! Solves for several right-hand sides: in blocks where that is possible, and else one by one.

use super::{Solver, block::Block, plan::SolvePlan, unconstrained::Unconstrained};
use crate::{
    Error, Report,
    iterate::Iteration,
    kernel::{COLUMNS, Running, is_asked_to_stop},
    vocabulary::{collective_result, ensure_finite_from, ensure_length, reserved},
};

/// A block costs about as much as this many columns alone, with a factor and with an iteration.
const FEWEST_WITH_FACTOR: usize = 2;
const FEWEST: usize = 3;
/// `auto` cannot change its preconditioner for a block. So a column leaves once it has taken this
/// multiple of the iterations for which the preconditioner was chosen, and a few more.
const PATIENCE: usize = 3;
const EXTRA_ITERATIONS: usize = 30;

impl Solver<'_> {
    /// Solves Ax = b for each of several right-hand sides, and returns a report for each. Each of
    /// `x` holds a starting point, and receives the solution.
    ///
    /// One pass over A and the preconditioner serves up to eight columns, so this is two to four
    /// times as fast as a loop over [`solve`](Self::solve). The last bits of x may differ from that
    /// loop's. The first call allocates the workspace for eight columns, and the solver keeps it.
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
        let room =
            (|| Ok::<_, Error>((reserved(b.len())?, reserved(x.len())?, reserved(b.len())?)))();
        let (mut loads, mut starts, mut reports) = collective_result(&self.comm(), room)?;
        loads.extend(b.iter().map(AsRef::as_ref));
        starts.extend(x.iter_mut().map(AsMut::as_mut));
        self.solve_columns(&loads, &mut starts, &mut reports)?;
        Ok(reports)
    }

    fn solve_columns(
        &mut self,
        b: &[&[f64]],
        x: &mut [&mut [f64]],
        reports: &mut Vec<Report>,
    ) -> Result<(), Error> {
        let _running = Running::enter();
        self.check_columns(b, x)?;
        if let SolvePlan::Unconstrained(Unconstrained {
            selector: Some(selector),
            ..
        }) = &mut self.plan
        {
            selector.announce(b.len());
        }
        let mut all_converged = true;
        while reports.len() < b.len() {
            let (done, left) = (reports.len(), b.len() - reports.len());
            // A failure is likely to recur, and a block would only repeat the work.
            match all_converged.then(|| self.prepare_block(left)).flatten() {
                Some(max_iter) => {
                    let columns = done..done + left.min(COLUMNS);
                    let block = Block {
                        b: &b[columns.clone()],
                        x: &mut x[columns],
                        max_iter,
                    };
                    self.solve_block(block, reports)?;
                }
                None => reports.push(self.solve(b[done], x[done])?),
            }
            all_converged &= reports[done..].iter().all(Report::converged);
        }
        Ok(())
    }

    fn check_columns(&mut self, b: &[&[f64]], x: &[&mut [f64]]) -> Result<(), Error> {
        let (comm, n) = (self.comm(), self.dim());
        comm.ensure_same(&[("the number of columns", &b.len())])
            .map_err(Error::InvalidShape)?;
        let system = &mut self.workspace.system;
        let mut check = || {
            if b.len() != x.len() {
                let counts = format!("b has {} columns, but x has {}", b.len(), x.len());
                return Err(Error::InvalidShape(counts));
            }
            for (j, (b, x)) in b.iter().zip(x).enumerate() {
                for (name, column) in [("b", &**b), ("the starting point", &**x)] {
                    if column.len() != n
                        || !system
                            .engine
                            .alone(|engine, _| engine.norm(column))
                            .is_finite()
                    {
                        let name = format!("the column of {name} at offset {j}");
                        ensure_length(&name, column, n)?;
                        ensure_finite_from(system.a.first_row(), &name, column)?;
                    }
                }
            }
            Ok(())
        };
        collective_result(&comm, check())
    }

    /// If the next of the columns that are `left` can form a block, this allocates its workspace, and
    /// returns the most iterations for it.
    fn prepare_block(&mut self, left: usize) -> Option<usize> {
        let SolvePlan::Unconstrained(free) = &mut self.plan else {
            return None;
        };
        // Columns go alone until one has let `auto` choose a preconditioner.
        let max_iter = match (&free.selector, free.is_direct()) {
            (Some(selector), false) => PATIENCE * selector.longest_solve()? + EXTRA_ITERATIONS,
            _ => usize::MAX,
        };
        let (options, a) = (&self.options, &self.workspace.system.a);
        let is_possible =
            left >= if free.is_direct() {
                FEWEST_WITH_FACTOR
            } else {
                FEWEST
            } && self.distant_box.is_none()
                && options.time_limit.is_none()
                && options.max_iter != Some(0)
                && a.matrix().is_some_and(|a| a.rows.halo.is_none())
                && free.takes_blocks()
                && !is_asked_to_stop();
        (is_possible && self.reserve_block().is_ok()).then_some(max_iter)
    }
}
