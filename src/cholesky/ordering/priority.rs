//! Which node goes next.

use crate::kernel::Buffer;

/// The bits of a score that its bucket ignores, which leaves eight buckets to a doubling.
const COARSENESS: u32 = 20;

pub(super) trait Priority {
    fn buckets(&self) -> usize;

    /// That of a `node` with so many unknowns (`weight`) and neighbouring ones (`degree`), of which
    /// a `clique` is known to be coupled already.
    fn bucket(&self, node: u32, weight: u32, degree: u32, clique: u32) -> usize;
}

/// The least fill for each unknown, after Rothberg and Eisenstat. On solids it saves up to a third
/// of the work that the least degree leaves.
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

/// Each node's place.
pub(super) struct FixedOrder(pub Buffer<u32>);

impl Priority for FixedOrder {
    fn buckets(&self) -> usize {
        self.0.len()
    }

    fn bucket(&self, node: u32, _: u32, _: u32, _: u32) -> usize {
        self.0[node as usize] as usize
    }
}
