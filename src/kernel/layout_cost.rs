//! The costs of a product, from which each tile's layout is chosen. The unit is the time for one
//! gathered entry, as measured on x86-64.

use super::{LANES, TILE, inodes::InodeSlices};

pub(super) const DIAGONAL_BLOCK_COST: usize = 4;
pub(super) const GATHERED_BLOCK_COST: usize = LANES;
/// The cost of each block of an i-node after the first, which reuses the gathered entries of x.
const INODE_BLOCK_COST: usize = 2;
pub(super) const SLICE_COST: usize = 6;
pub(super) const SORTED_SLICE_COST: usize = 8;

/// The cost of one column of a gathered slice whose lanes hold `depth` rows each.
pub(super) fn gathered_cost(depth: usize) -> usize {
    GATHERED_BLOCK_COST + (depth - 1) * INODE_BLOCK_COST
}

pub(super) fn inode_cost(
    lengths: &[usize],
    inode_slices: InodeSlices,
    order: &[u8; TILE],
) -> usize {
    let count = lengths.len() / LANES;
    let cost =
        |s: usize| lengths[usize::from(order[s * LANES])] * gathered_cost(inode_slices.depth_of(s));
    count * SORTED_SLICE_COST
        + (0..count - inode_slices.saved_slices())
            .map(cost)
            .sum::<usize>()
}

/// The rows by decreasing length, if slices in that order cost less than `natural_cost`, the cost
/// of the given order.
pub(super) fn cheaper_order(lengths: &[usize], natural_cost: usize) -> Option<[u8; TILE]> {
    const CLASSES: usize = 128;
    let overhead = lengths.len() / LANES * SORTED_SLICE_COST;
    let unpadded = lengths.iter().sum::<usize>() * GATHERED_BLOCK_COST / LANES;
    if overhead + unpadded >= natural_cost {
        return None;
    }
    // A counting sort. Rows too long for it stay unsorted among themselves.
    let class = |row: usize| CLASSES - 1 - lengths[row].min(CLASSES - 1);
    let mut next = [0_u16; CLASSES + 1];
    (0..lengths.len()).for_each(|row| next[class(row) + 1] += 1);
    (0..CLASSES).for_each(|class| next[class + 1] += next[class]);
    let mut order = [0; TILE];
    for row in 0..lengths.len() {
        order[usize::from(next[class(row)])] = row as u8;
        next[class(row)] += 1;
    }
    let width = |rows: &[u8]| {
        rows.iter()
            .map(|&row| lengths[usize::from(row)])
            .fold(0, usize::max)
    };
    let widths: usize = order[..lengths.len()].chunks(LANES).map(width).sum();
    (overhead + widths * GATHERED_BLOCK_COST < natural_cost).then_some(order)
}
