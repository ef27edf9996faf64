//! Solves a block of up to eight right-hand sides.
//!
//! Each column is started like a solve of its own, and `iterate/pseudo_block.rs` then computes all
//! the corrections at once. The driver finishes each column: it computes the true residual, and
//! goes on alone if that is too large. So a block decides nothing about convergence.

use std::{
    array,
    ops::ControlFlow,
    time::{Duration, Instant},
};

use super::{
    driver::{Callback, SolveWorkspace, Start},
    general::GeneralSolver,
    general::signed,
    plan::SolvePlan,
    unconstrained::Unconstrained,
};
use crate::{
    Error, Report,
    iterate::{Iteration, PseudoBlock, Step},
    kernel::{COLUMNS, is_asked_to_stop},
    stop::{Reason, ResidualMonitor},
    system::{ResidualGoal, System, Units, WholeSpace},
    vocabulary::{attempt, ensure_memory},
};

/// The multivectors of a block's workspace, with those of its preconditioner.
const MULTIVECTORS: usize = 9;
/// This many columns of a spectral rule finish sooner alone. Conjugate gradients would lose more by
/// the restart.
const STRAGGLERS: usize = 2;
/// A column that is to leave early waits this many steps for an iterate of least objective.
const MOST_WAITING: usize = 50;
/// A column has stalled if its residual has not halved in this many steps, nor while the number of
/// its steps has doubled.
const STALL: usize = 2000;

pub(super) struct Block<'c, 'x> {
    pub b: &'c [&'c [f64]],
    pub x: &'c mut [&'x mut [f64]],
    /// After this many iterations the columns go on alone.
    pub max_iter: usize,
}

/// The progress of one column of a block.
struct Column {
    start: Start,
    units: Units,
    matvecs: usize,
    monitor: ResidualMonitor,
    /// The objective, minus the least one so far.
    excess: f64,
    /// The iteration and the residual at which that was last halved.
    mark: (usize, f64),
    waited: usize,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Active,
    /// It has left the block, and its correction is to be added to x.
    Corrected,
    /// It has left the block, and starts again from x, where the driver can tell what went wrong.
    Dropped,
}

impl Column {
    fn observe(&mut self, step: Option<Step>, is_leaving: bool) -> State {
        let Some(step) = step else {
            return State::Dropped;
        };
        self.start.iterations += 1;
        self.matvecs += 1;
        self.excess = (self.excess + step.objective_change).max(0.0);
        self.waited += usize::from(is_leaving);
        let (k, residual) = (
            self.start.iterations,
            step.squared_residual.sqrt() * self.units.residual,
        );
        if residual <= 0.5 * self.mark.1 {
            self.mark = (k, residual);
        }
        let is_good =
            self.excess == 0.0 && (residual <= self.start.first.residual || is_asked_to_stop());
        // A block has no periodic checks, so the monitor is not told the iteration.
        match self.monitor.observe(0, residual) {
            Some(Reason::TargetReached) => State::Corrected,
            Some(Reason::ResidualGap) if residual <= self.start.first.residual => State::Corrected,
            Some(_) => State::Dropped,
            None if is_leaving && is_good => State::Corrected,
            None if self.waited > MOST_WAITING && is_asked_to_stop() => State::Dropped,
            None if k - self.mark.0 > STALL.max(self.mark.0) => State::Dropped,
            None => State::Active,
        }
    }
}

impl GeneralSolver<'_> {
    pub(super) fn reserve_block(&mut self) -> Result<(), Error> {
        let (n, SolvePlan::Unconstrained(free)) = (self.dim(), &mut self.plan) else {
            unreachable!("a block has no bounds");
        };
        free.rebuild_if_stale(&mut self.workspace.system)?;
        attempt(|| {
            if free.block.is_none() {
                ensure_memory(MULTIVECTORS * COLUMNS * size_of::<f64>() * n)?;
                free.block = Some(PseudoBlock::new(n, self.options.method, self.options.seed));
            }
            if let Some(multi) = free.preconditioner.as_mut().and_then(|(_, m)| m.multi()) {
                multi.reserve_multi();
            }
            Ok(())
        })
    }

    /// Appends a report for each column.
    pub(super) fn solve_block(
        &mut self,
        Block { b, x, max_iter }: Block<'_, '_>,
        reports: &mut Vec<Report>,
    ) -> Result<(), Error> {
        let Self {
            workspace,
            plan: SolvePlan::Unconstrained(free),
            options,
            negated_b,
            ..
        } = self
        else {
            unreachable!("a block has no bounds");
        };
        // The driver needs the iteration, so the block's workspace is set aside meanwhile.
        let mut block = free.block.take().expect("it was reserved");
        let (started, is_direct) = (Instant::now(), free.is_direct());
        let mut columns: [Option<Column>; COLUMNS] = array::from_fn(|_| None);
        for (j, gradient) in block.columns().into_iter().enumerate().take(b.len()) {
            let start = workspace.start(free, options, signed(b[j], negated_b), x[j])?;
            columns[j] = Some(workspace.enter_block(free, start, gradient));
        }

        let system = &mut workspace.system;
        block.start(&mut system.engine, b.len());
        let mut preconditioner = free.preconditioner.as_mut().and_then(|(_, m)| m.multi());
        if let (true, Some(factor)) = (is_direct, &mut preconditioner) {
            block.solve_directly(&mut system.engine, *factor);
            for column in columns
                .iter_mut()
                .flatten()
                .filter(|column| column.state == State::Active)
            {
                column.units.correction = -column.units.correction;
                (column.start.iterations, column.state) = (1, State::Corrected);
            }
        }
        for k in 1..=options.iteration_limit(system.a.dim()) {
            let active = (columns.each_ref())
                .map(|own| own.as_ref().is_some_and(|own| own.state == State::Active));
            let count = active.iter().filter(|&&is_active| is_active).count();
            if count == 0 {
                break;
            }
            let steps = block.step(system, preconditioner.as_deref_mut(), active);
            let is_leaving =
                k >= max_iter || (block.has_rule() && count <= STRAGGLERS) || is_asked_to_stop();
            for (column, step) in columns.iter_mut().flatten().zip(steps) {
                if column.state == State::Active {
                    column.state = column.observe(step, is_leaving);
                }
            }
        }
        block.finish(&mut system.engine);

        let share = started.elapsed() / b.len() as u32;
        let callback = &mut Callback::Steps(&mut |_| ControlFlow::Continue(()));
        for (j, (column, dx)) in columns
            .into_iter()
            .flatten()
            .zip(block.columns())
            .enumerate()
        {
            let b = signed(b[j], negated_b);
            let start = workspace.leave_block(free, column, (b, x[j]), dx);
            let mut report = workspace.finish(free, options, (b, x[j]), start, callback)?;
            report.solve_time += share;
            report.setup_time = self.setup_time;
            reports.push(report);
        }
        free.block = Some(block);
        Ok(())
    }
}

impl SolveWorkspace<'_> {
    /// Writes the scaled `gradient` of a solve that has just been started.
    fn enter_block(
        &mut self,
        free: &mut Unconstrained<'_>,
        start: Start,
        gradient: &mut [f64],
    ) -> Column {
        let (first, units) = (start.first, Units::new(&self.system, start.first.residual));
        let aim = start.rule.aim(first.outside_range);
        let monitor = ResidualMonitor::new(aim, first, self.system.is_singular_up_to_rounding());
        let (System { engine, a, .. }, g) = (&mut self.system, &mut self.state.g);
        units.scale_gradient(engine, &a.scaling, free.scratch().1, g);
        a.order.enter(engine, g);
        engine.copy(g, gradient);
        Column {
            start,
            units,
            matvecs: a.matvecs,
            monitor,
            excess: 0.0,
            mark: (0, first.residual),
            waited: 0,
            state: start
                .rule
                .status(first)
                .map_or(State::Active, |_| State::Dropped),
        }
    }

    /// Adds the column's correction `dx` to x, unless it was dropped, and computes the true residual.
    fn leave_block(
        &mut self,
        free: &mut Unconstrained<'_>,
        column: Column,
        (b, x): (&[f64], &mut [f64]),
        dx: &[f64],
    ) -> Start {
        let (system, mut start, units) = (&mut self.system, column.start, column.units);
        start.started = Instant::now();
        (system.a.matvecs, system.a.is_accurate) = (column.matvecs, false);
        system.precond_time = Duration::ZERO;
        system.weights.reset();
        system.prepare_start(&WholeSpace, b, x);
        // The driver knows what to do about a correction that may overflow.
        let size = system.engine.norm(dx) * units.correction * system.a.scaling.centre;
        if column.state == State::Corrected && size.abs() < f64::MAX.sqrt() {
            let (factors, order) = (&system.a.scaling.factors, &system.a.order);
            system.engine.update(
                [x],
                #[inline(always)]
                |rows, [x]| {
                    for ((x, dx), factor) in x
                        .iter_mut()
                        .zip(order.tile(dx, rows.clone()))
                        .zip(&factors[rows])
                    {
                        *x += dx * factor * units.correction;
                    }
                },
            );
            system.finish_iterate(&WholeSpace, b, x);
            start.is_direct = false;
        } else {
            start.iterations = 0;
        }
        let goal = ResidualGoal {
            b,
            feasible_set: &WholeSpace,
            tolerance: start.rule.tolerance,
        };
        start.first = system.verify(&goal, x, free.scratch().1);
        start
    }
}
