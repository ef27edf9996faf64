//! Divides the elimination tree among threads. Disjoint subtrees are done first, in parallel, and
//! then the panels above them. The largest subtree left always goes to the job with the least work.

use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

use super::symbolic::Symbolic;
use crate::kernel::{Buffer, buffer, collected, zeroed_buffer};

/// The overhead of a panel and of each of its entries, in multiplications.
const PER_PANEL: usize = 1000;
const PER_ENTRY: usize = 40;
/// A job with fewer multiplications is not worth waking a thread for.
const LEAST_SHARED: usize = 400_000;

pub(super) struct Schedule {
    /// Ranges of panels that consist of whole subtrees, in ascending order.
    pub subtrees: Buffer<Range<usize>>,
    /// For each job, its indices into `subtrees`.
    pub jobs: Vec<Buffer<usize>>,
}

/// Estimates the multiplications that update and factorise a panel.
pub(super) fn work(symbolic: &Symbolic, panel: usize) -> usize {
    let updates = symbolic.updates(panel).iter().map(|update| {
        let source = update.source as usize;
        let rows = symbolic.updated_rows(update).len();
        rows * rows.min(symbolic.panels[panel].width as usize)
            * symbolic.panels[source].width as usize
    });
    updates.sum::<usize>()
        + symbolic.values(panel..panel + 1).len() * symbolic.panels[panel].width as usize
}

impl Schedule {
    /// Makes a schedule of at most this many `jobs`.
    pub fn new(symbolic: &Symbolic, jobs: usize) -> Self {
        let count = symbolic.count();
        // A subtree's work includes the updates that it contributes to the panels above it.
        let (mut works, mut firsts): (Buffer<usize>, _) = (
            zeroed_buffer(count + 1),
            collected(count + 1, |panel| panel),
        );
        for panel in 0..count {
            let (width, below) = (
                symbolic.panels[panel].width as usize,
                symbolic.rows(panel).len(),
            );
            let height = below + width / 2;
            works[panel] +=
                PER_PANEL + width * height * (PER_ENTRY + height / 2) + 2 * below * below;
            let parent = count.min(symbolic.panels[panel].parent as usize);
            works[parent] += works[panel];
            firsts[parent] = firsts[parent].min(firsts[panel]);
        }
        let most = if jobs == 1 {
            usize::MAX
        } else {
            (works[count] / jobs).max(LEAST_SHARED)
        };

        let (mut subtrees, mut sizes): (Buffer<Range<usize>>, Buffer<usize>) =
            (buffer(0), buffer(0));
        for panel in 0..count {
            let parent = symbolic.panels[panel].parent as usize;
            if works[panel] > most || (parent < count && works[parent] <= most) {
                continue;
            }
            match subtrees.last_mut().zip(sizes.last_mut()) {
                Some((run, size))
                    if run.end == firsts[panel] && *size + works[panel] <= most / 2 =>
                {
                    (run.end, *size) = (panel + 1, *size + works[panel]);
                }
                _ => {
                    subtrees.push(firsts[panel]..panel + 1);
                    sizes.push(works[panel]);
                }
            }
        }

        let mut by_size = collected(subtrees.len(), |place| place);
        by_size.sort_unstable_by_key(|&place| Reverse(sizes[place]));
        let mut loads: BinaryHeap<_> = (0..jobs.min(subtrees.len()))
            .map(|job| Reverse((0, job)))
            .collect();
        let mut jobs: Vec<_> = loads.iter().map(|_| buffer(0)).collect();
        for &place in &by_size {
            if let Some(mut lightest) = loads.peek_mut() {
                jobs[lightest.0.1].push(place);
                lightest.0.0 += sizes[place];
            }
        }
        Self { subtrees, jobs }
    }
}
