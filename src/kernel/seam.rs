//! The two things that a row needs from rows that are not its own: sums over all of them, and the
//! entries that a product reads. Rows on another machine would be reached from here alone.

use std::array;

use super::{
    Buffer, TILE,
    scalar::{dot, scaled_norm},
    zeroed_buffer,
};

/// The most numbers that one tile hands back.
const MAX_RESULTS: usize = 8;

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

/// A vector with every entry in place that a product reads.
pub(crate) struct Operand<'x, V: ?Sized>(&'x V);

impl<V: ?Sized> Clone for Operand<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V: ?Sized> Copy for Operand<'_, V> {}

impl<'x, V: ?Sized> Operand<'x, V> {
    #[inline(always)]
    pub fn entries(self) -> &'x V {
        self.0
    }
}

pub(super) struct Seam {
    /// The results of each tile in the current job.
    results: Buffer<f64>,
}

impl Seam {
    pub fn new(tiles: usize) -> Self {
        Self {
            results: zeroed_buffer(MAX_RESULTS * tiles),
        }
    }

    /// On one machine, the entries are all there already.
    pub fn operand<'x, V: ?Sized>(&self, x: &'x V) -> Operand<'x, V> {
        Operand(x)
    }

    /// Where `tiles` tiles leave `each` results apiece.
    pub fn slots(&mut self, tiles: usize, each: usize) -> &mut [f64] {
        &mut self.results[..tiles * each]
    }

    /// Joins what the first `tiles` tiles left in their slots.
    #[inline(always)]
    pub fn total<const S: usize>(&self, tiles: usize, reductions: [Reduction; S]) -> [f64; S] {
        let results = (0..tiles).map(|tile| array::from_fn(|s| self.results[tile * S + s]));
        self.join(results, reductions)
    }

    /// Overwrites each of the `sums` with that of the `values` in its group. Other groups are left out.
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
        parts.fold(start, |total: [f64; S], part| {
            array::from_fn(|s| match reductions[s] {
                Reduction::Sum => total[s] + part[s],
                Reduction::Max => total[s].max(part[s]),
                Reduction::Min => total[s].min(part[s]),
                Reduction::Norm => total[s],
            })
        })
    }
}
