//! Solves for several right-hand sides: in blocks where that is possible, and else one by one.

use std::ops::Range;

use super::{block::Block, general::GeneralSolver, plan::SolvePlan, unconstrained::Unconstrained};
use crate::{
    Error, Report,
    iterate::Iteration,
    kernel::{COLUMNS, Comm, Running, Sell, is_asked_to_stop, scalar::are_finite},
    vocabulary::{collective_result, ensure_finite_from, ensure_length},
};

/// A block costs about as much as this many columns alone, with a factor and with an iteration.
const FEWEST_WITH_FACTOR: usize = 2;
const FEWEST: usize = 4;
/// With more rows than this, the vectors of a block no longer fit in a typical cache.
const CACHED_ROWS: usize = 50_000;
/// `auto` cannot change its preconditioner for a block. So a column leaves once it has taken this
/// multiple of the iterations for which the preconditioner was chosen, and a few more.
const PATIENCE: usize = 3;
const EXTRA_ITERATIONS: usize = 30;

/// Checks that each column holds these `rows` and is finite.
pub(super) fn check(
    comm: &Comm,
    rows: Range<usize>,
    b: &[&[f64]],
    x: &[&mut [f64]],
) -> Result<(), Error> {
    comm.ensure_same(&[("the number of columns", &b.len())])
        .map_err(Error::InvalidShape)?;
    let check = || {
        if b.len() != x.len() {
            let counts = format!("b has {} columns, but x has {}", b.len(), x.len());
            return Err(Error::InvalidShape(counts));
        }
        for (j, (b, x)) in b.iter().zip(x).enumerate() {
            for (name, column) in [("b", &**b), ("the starting point", &**x)] {
                if column.len() != rows.len() || !are_finite(column) {
                    let name = format!("the column of {name} at offset {j}");
                    ensure_length(&name, column, rows.len())?;
                    ensure_finite_from(rows.start, &name, column)?;
                }
            }
        }
        Ok(())
    };
    collective_result(comm, check())
}

/// Whether a block solves this many columns sooner than they are solved one by one.
fn is_block_faster(free: &Unconstrained<'_>, a: &Sell, columns: usize) -> bool {
    if free.is_direct() {
        columns >= FEWEST_WITH_FACTOR
    } else if a.rows() > CACHED_ROWS && a.is_short_stencil() {
        // The time goes to the vectors, which a block does not share. It can gain only from the
        // matrices of a preconditioner, and then only if it is full.
        free.preconditioner.is_some() && columns >= COLUMNS
    } else {
        columns >= FEWEST
    }
}

impl GeneralSolver<'_> {
    /// Solves the columns that have no report yet.
    pub fn solve_columns(
        &mut self,
        b: &[&[f64]],
        x: &mut [&mut [f64]],
        reports: &mut Vec<Report>,
    ) -> Result<(), Error> {
        let _running = Running::enter();
        if let SolvePlan::Unconstrained(Unconstrained {
            selector: Some(selector),
            ..
        }) = &mut self.plan
        {
            selector.announce(b.len() - reports.len());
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
        let is_possible = self.distant_box.is_none()
            && options.time_limit.is_none()
            && options.max_iter != Some(0)
            && a.matrix()
                .is_some_and(|a| a.rows.halo.is_none() && is_block_faster(free, a.packed, left))
            && free.takes_blocks()
            && !is_asked_to_stop();
        (is_possible && self.reserve_block().is_ok()).then_some(max_iter)
    }
}
