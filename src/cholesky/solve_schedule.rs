//! How the triangular solves run in parallel: first on whole subtrees, and above them on the rows
//! of each large panel.
//!
//! The division does not depend on the number of threads, so neither does the order of the sums.

use std::ops::Range;

use super::{schedule::Schedule, symbolic::Symbolic};
use crate::kernel::{Buffer, buffer, zeroed_buffer};

/// The solves are split into about this many jobs, whatever the number of threads.
const JOBS: usize = 12;
/// With fewer entries in L, a solve is over before another thread has woken.
const LEAST_VALUES: usize = 200_000;
/// A subtree is solved in parallel only if it is at least this fraction of an even job.
const SMALLEST_JOB_DIVISOR: usize = 16;
/// The solve stays serial unless L has this many entries for each partial sum, since those are
/// added by one thread.
const ENTRIES_PER_PARTIAL_SUM: usize = 8;
/// Above the subtrees, threads share a panel that has this many entries below its diagonal block.
const LEAST_SHARED: usize = 12_000;
/// They take this many rows at a time.
pub(super) const SHARED_ROWS: usize = 64;

/// A step of the solve above the subtrees.
pub(super) enum TopStep {
    Serial(Range<usize>),
    Shared(usize),
}

pub(super) struct SolveSchedule {
    /// The panels and the columns of each subtree.
    pub panels: Buffer<Range<usize>>,
    pub columns: Buffer<Range<usize>>,
    /// The columns that belong to no subtree, and for each such column its position in `top`.
    pub top: Buffer<u32>,
    pub places: Buffer<u32>,
    pub top_steps: Buffer<TopStep>,
    /// The room for each subtree's contribution to each column of `top`, or for a shared panel's sums.
    pub scratch_len: usize,
}

impl SolveSchedule {
    pub fn new(symbolic: &Symbolic) -> Self {
        let mut schedule = Self::of_subtrees(symbolic);
        let (mut done, end) = (0, symbolic.count()..0);
        for subtree in schedule.panels.iter().chain([&end]) {
            for panel in done..subtree.start {
                let (width, rows) = (
                    symbolic.panels[panel].width as usize,
                    symbolic.rows(panel).len(),
                );
                match schedule.top_steps.last_mut() {
                    _ if width * rows >= LEAST_SHARED => {
                        let sums = rows.max(rows.div_ceil(SHARED_ROWS) * width);
                        schedule.scratch_len = schedule.scratch_len.max(sums);
                        schedule.top_steps.push(TopStep::Shared(panel));
                    }
                    Some(TopStep::Serial(run)) if run.end == panel => run.end += 1,
                    _ => schedule.top_steps.push(TopStep::Serial(panel..panel + 1)),
                }
            }
            done = subtree.end;
        }
        schedule
    }

    fn of_subtrees(symbolic: &Symbolic) -> Self {
        let n = symbolic.unknowns.len();
        let mut schedule = Self::none();
        if symbolic.value_count() < LEAST_VALUES {
            return schedule;
        }
        let column = |panel: usize| symbolic.panels[panel].first_column as usize;
        let is_large = |panels: &Range<usize>| {
            symbolic.values(panels.clone()).len() * JOBS * SMALLEST_JOB_DIVISOR
                > symbolic.value_count()
        };
        let mut done = 0;
        for panels in Schedule::new(symbolic, JOBS)
            .subtrees
            .into_iter()
            .filter(is_large)
        {
            schedule
                .top
                .extend(done as u32..column(panels.start) as u32);
            done = column(panels.end);
            schedule.columns.push(column(panels.start)..done);
            schedule.panels.push(panels);
        }
        schedule.top.extend(done as u32..n as u32);
        let partial_sum_count = schedule.top.len() * schedule.panels.len();
        if schedule.panels.len() < 2
            || ENTRIES_PER_PARTIAL_SUM * partial_sum_count > symbolic.value_count()
        {
            return Self::none();
        }
        (schedule.places, schedule.scratch_len) = (zeroed_buffer(n), partial_sum_count);
        (0..)
            .zip(&schedule.top)
            .for_each(|(place, &column)| schedule.places[column as usize] = place);
        schedule
    }

    pub fn none() -> Self {
        Self {
            panels: buffer(0),
            columns: buffer(0),
            top: buffer(0),
            places: buffer(0),
            top_steps: buffer(0),
            scratch_len: 0,
        }
    }
}
