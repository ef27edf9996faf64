//! The subtrees on which the triangular solves run in parallel.
//!
//! They do not depend on the number of threads, so neither does the order in which their
//! contributions are added to the columns above them.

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

pub(super) struct SolveSchedule {
    /// The panels and the columns of each subtree.
    pub panels: Buffer<Range<usize>>,
    pub columns: Buffer<Range<usize>>,
    /// The columns that belong to no subtree, and for each such column its position in `top`.
    pub top: Buffer<u32>,
    pub places: Buffer<u32>,
    /// For each subtree in turn, its contribution to each column of `top`.
    pub partial_sums: Buffer<f64>,
}

impl SolveSchedule {
    pub fn new(symbolic: &Symbolic) -> Self {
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
        (schedule.places, schedule.partial_sums) =
            (zeroed_buffer(n), zeroed_buffer(partial_sum_count));
        (0..)
            .zip(&schedule.top)
            .for_each(|(place, &column)| schedule.places[column as usize] = place);
        schedule
    }

    fn none() -> Self {
        Self {
            panels: buffer(0),
            columns: buffer(0),
            top: buffer(0),
            places: buffer(0),
            partial_sums: buffer(0),
        }
    }
}
