//! The ownership of global indices by ranks.

use std::{ops::Range, sync::Arc};

use super::Comm;

/// Each rank owns a contiguous range of indices, and the ranges are in the order of the ranks.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    pub comm: Comm,
    starts: Arc<[u64]>,
}

impl Partition {
    /// The partition in which this rank owns `count` indices. The call is collective.
    pub fn new(comm: &Comm, count: usize) -> Self {
        let mut end = 0;
        let counts = comm.all_to_all(&vec![count as u64; comm.count()]);
        let starts = [0].into_iter().chain(counts).map(|count| {
            end += count;
            end
        });
        Self {
            comm: comm.clone(),
            starts: starts.collect(),
        }
    }

    /// The same indices on fewer ranks, which own about `least` or more each. The ranges of
    /// consecutive ranks are merged.
    pub fn gathered(&self, least: usize) -> Self {
        let count = self.comm.count();
        let stride = (least * count)
            .div_ceil(self.total().max(1))
            .next_power_of_two();
        let start = |rank: usize| self.starts[rank.next_multiple_of(stride).min(count)];
        Self {
            comm: self.comm.clone(),
            starts: (0..=count).map(start).collect(),
        }
    }

    pub fn total(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    pub fn of(&self, rank: usize) -> Range<u64> {
        self.starts[rank]..self.starts[rank + 1]
    }

    pub fn own(&self) -> Range<u64> {
        self.of(self.comm.own())
    }

    pub fn owner(&self, number: u64) -> usize {
        self.starts.partition_point(|&start| start <= number) - 1
    }

    /// Whether one rank owns all indices.
    pub fn is_on_one_rank(&self) -> bool {
        self.starts.windows(2).filter(|run| run[0] < run[1]).count() <= 1
    }

    /// How many of these ascending indices each rank owns.
    pub fn counts(&self, numbers: impl Iterator<Item = u64>) -> Vec<u64> {
        let (mut counts, mut rank) = (vec![0; self.comm.count()], 0);
        for number in numbers {
            while number >= self.starts[rank + 1] {
                rank += 1;
            }
            counts[rank] += 1;
        }
        counts
    }
}
