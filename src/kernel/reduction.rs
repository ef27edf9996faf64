//! Sums over all rows: those of the tiles in order, and then those of the ranks.

use super::{
    Buffer, Comm, TILE, array,
    comm::MAX_SUMS,
    scalar::{dot, scaled_norm},
    zeroed_buffer,
};

/// How the results of the tiles become one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reduction {
    Sum,
    /// At least zero.
    Max,
    /// At most the largest finite number.
    Min,
    /// The Euclidean norm, from those of the tiles. It holds at any scale.
    Norm,
}

pub(super) struct GlobalReduction {
    /// The results of each tile in the current job.
    results: Buffer<f64>,
    pub comm: Comm,
}

impl GlobalReduction {
    pub fn new(tiles: usize, comm: Comm) -> Self {
        Self {
            results: zeroed_buffer(MAX_SUMS * tiles),
            comm,
        }
    }

    /// Where `tiles` tiles leave `each` results apiece.
    pub fn slots(&mut self, tiles: usize, each: usize) -> &mut [f64] {
        // A rank may have more of a coarse level than of A.
        if self.results.len() < tiles * each {
            self.results = zeroed_buffer(MAX_SUMS * tiles);
        }
        &mut self.results[..tiles * each]
    }

    /// Joins what the first `tiles` tiles left in their slots.
    #[inline(always)]
    pub fn total<const S: usize>(&self, tiles: usize, reductions: [Reduction; S]) -> [f64; S] {
        let results = (0..tiles).map(|tile| array::from_fn(|s| self.results[tile * S + s]));
        self.join(results, reductions)
    }

    /// Overwrites each of the `sums` with that of this rank's `values` in its group. Other groups are left out.
    pub fn sum_by_group(&self, groups: &[u32], values: &[f64], sums: &mut [f64]) {
        sums.fill(0.0);
        let mut rest = values;
        for run in groups.chunk_by(PartialEq::eq) {
            let (own, later) = rest.split_at(run.len());
            rest = later;
            if let Some(sum) = sums.get_mut(run[0] as usize) {
                *sum += own
                    .chunks(TILE)
                    .map(|tile| dot(tile, &[1.0; TILE][..tile.len()]))
                    .sum::<f64>();
            }
        }
    }

    /// Joins `parts` in their order, which is what makes a sum the same on any number of threads.
    #[inline(always)]
    pub fn join<const S: usize>(
        &self,
        parts: impl Iterator<Item = [f64; S]> + Clone,
        reductions: [Reduction; S],
    ) -> [f64; S] {
        let start = array::from_fn(|s| match reductions[s] {
            Reduction::Sum | Reduction::Max => 0.0,
            Reduction::Min => f64::MAX,
            Reduction::Norm => scaled_norm(parts.clone().map(|part| part[s])),
        });
        let own = parts.fold(start, |total: [f64; S], part| {
            array::from_fn(|s| match reductions[s] {
                Reduction::Sum => total[s] + part[s],
                Reduction::Max => total[s].max(part[s]),
                Reduction::Min => total[s].min(part[s]),
                Reduction::Norm => total[s],
            })
        });
        if self.comm.is_alone() {
            own
        } else {
            self.join_ranks(own, reductions)
        }
    }

    #[inline(never)]
    fn join_ranks<const S: usize>(&self, own: [f64; S], reductions: [Reduction; S]) -> [f64; S] {
        if reductions == [Reduction::Sum; S] {
            return self.comm.sum(own);
        }
        let extremes: [f64; S] = self.comm.max(array::from_fn(|s| match reductions[s] {
            Reduction::Sum => 0.0,
            Reduction::Max | Reduction::Norm => own[s],
            Reduction::Min => -own[s],
        }));
        let unit = |s: usize| {
            if extremes[s] > 0.0 && extremes[s].is_finite() {
                extremes[s]
            } else {
                1.0
            }
        };
        let sums: [f64; S] = self.comm.sum(array::from_fn(|s| match reductions[s] {
            Reduction::Sum => own[s],
            Reduction::Norm => (own[s] / unit(s)) * (own[s] / unit(s)),
            Reduction::Max | Reduction::Min => 0.0,
        }));
        array::from_fn(|s| match reductions[s] {
            Reduction::Sum => sums[s],
            Reduction::Max => extremes[s],
            Reduction::Min => -extremes[s],
            Reduction::Norm => sums[s].sqrt() * unit(s),
        })
    }
}
