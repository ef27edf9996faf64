//! Reductions over all rows: first over the tiles, in order, and then an all-reduce over the ranks.

use super::{
    Buffer, Comm, TILE, array,
    comm::MAX_SUMS,
    scalar::{dot, scaled_norm},
    zeroed_buffer,
};

/// How the tiles' results are combined.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reduction {
    Sum,
    /// The maximum of zero and the results.
    Max,
    /// The minimum of `f64::MAX` and the results.
    Min,
    /// The Euclidean norm, from the norms of the tiles. It neither overflows nor underflows.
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

    /// The array into which `tiles` tiles write `each` results apiece.
    pub fn slots(&mut self, tiles: usize, each: usize) -> &mut [f64] {
        // A rank may own more rows of a coarse multigrid level than of A, for which this was sized.
        // And a multivector has more sums than a vector.
        if self.results.len() < tiles * each {
            self.results = zeroed_buffer(MAX_SUMS.max(each) * tiles);
        }
        &mut self.results[..tiles * each]
    }

    /// Reduces the results that the first `tiles` tiles have written to their slots.
    #[inline(always)]
    pub fn total<const S: usize>(&self, tiles: usize, reductions: [Reduction; S]) -> [f64; S] {
        let results = (0..tiles).map(|tile| array::from_fn(|s| self.results[tile * S + s]));
        self.join(results, reductions)
    }

    /// Sets `sums[g]` to the sum of the local `values` whose entry in `groups` is g. Groups beyond
    /// the end of `sums` are ignored.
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

    /// Reduces `parts` in their order, which gives a sum the same bits on any number of threads.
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
