//! The rules that choose the next pivot.

use crate::kernel::Buffer;

/// A score's bucket ignores this many low bits of its `f32`, which leaves eight buckets for each
/// doubling.
const COARSENESS: u32 = 20;

pub(super) trait Priority {
    fn buckets(&self) -> usize;

    /// The bucket of a `node`; the lowest bucket is eliminated first. The node has `weight`
    /// unknowns and is adjacent to `degree` others, of which `clique` are known to be adjacent to
    /// each other.
    fn bucket(&self, node: u32, weight: u32, degree: u32, clique: u32) -> usize;
}

/// Approximate minimum mean fill. With the degree d and the clique size c, the score is
///
/// ```text
/// (d(d − 1) − c(c − 1)) / weight = (d − c)(d + c − 1) / weight
/// ```
///
/// On 3D meshes it needs up to a third less work than minimum degree. Source: Rothberg and
/// Eisenstat, "Node selection strategies for bottom-up sparse matrix ordering", SIAM J. Matrix
/// Anal. Appl. 19 (1998).
pub(super) struct MinimumMeanFill;

impl Priority for MinimumMeanFill {
    fn buckets(&self) -> usize {
        (f32::MAX.to_bits() - 1.0_f32.to_bits()) as usize >> COARSENESS
    }

    #[inline]
    fn bucket(&self, _: u32, weight: u32, degree: u32, clique: u32) -> usize {
        let fill = (degree - clique) as f32 * ((degree + clique) as f32 - 1.0);
        let score = 1.0 + fill / weight as f32;
        (score.to_bits() - 1.0_f32.to_bits()) as usize >> COARSENESS
    }
}

/// An order that is known in advance, as the position of each node.
pub(super) struct FixedOrder(pub Buffer<u32>);

impl Priority for FixedOrder {
    fn buckets(&self) -> usize {
        self.0.len()
    }

    fn bucket(&self, node: u32, _: u32, _: u32, _: u32) -> usize {
        self.0[node as usize] as usize
    }
}
