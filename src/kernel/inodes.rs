//! Finds the rows of a tile that share their columns, as the displacements of a node do. Such a
//! bundle gathers each entry of x once for all its rows, and stores its indices once.

use super::{CsrView, LANES, TILE};

/// The slices of a sorted tile that hold a bundle in each lane. They come first.
#[derive(Clone, Copy, Default)]
pub(super) struct InodeSlices {
    /// The rows in a bundle: 2 or 3, if there are any.
    pub depth: u8,
    pub slices: u8,
}

impl InodeSlices {
    /// For the tile that starts at row `first` and has these `lengths`, if most of it is in bundles.
    /// Also returns the first row of each bundle and then the other rows, both by falling length.
    pub fn find(a: CsrView<'_>, first: usize, lengths: &[usize]) -> Option<(Self, [u8; TILE])> {
        /// Shorter rows gain nothing.
        const LEAST_LENGTH: usize = 6;
        let repeats = |row: usize| {
            row < lengths.len()
                && lengths[row] >= LEAST_LENGTH
                && lengths[row] == lengths[row - 1]
                && a.row(first + row).0 == a.row(first + row - 1).0
        };
        if (1..=12).filter(|&row| repeats(row)).count() < 4 {
            return None;
        }
        let repeats: [bool; TILE + 2] = std::array::from_fn(|row| row > 0 && repeats(row));
        [3, 2].into_iter().find_map(|depth| {
            let (mut order, mut count, mut row) = ([0; TILE], 0, 0);
            while row < lengths.len() {
                let is_inode = repeats[row + 1..row + depth].iter().all(|&is| is);
                order[count] = row as u8;
                count += usize::from(is_inode);
                row += if is_inode { depth } else { 1 };
            }
            let slices = count / LANES;
            if 3 * slices * LANES * depth < 2 * lengths.len() {
                return None;
            }
            let by_length = |&row: &u8| (usize::MAX - lengths[usize::from(row)], row);
            order[..count].sort_unstable_by_key(by_length);
            let (inodes, others) = order.split_at_mut(slices * LANES);
            let mut is_in_inode = [false; TILE];
            for &row in &*inodes {
                is_in_inode[usize::from(row)..][..depth].fill(true);
            }
            let others = &mut others[..lengths.len() - depth * inodes.len()];
            let single = (0..lengths.len()).filter(|&row| !is_in_inode[row]);
            others
                .iter_mut()
                .zip(single)
                .for_each(|(place, row)| *place = row as u8);
            others.sort_unstable_by_key(by_length);
            let (depth, slices) = (depth as u8, slices as u8);
            Some((Self { depth, slices }, order))
        })
    }

    /// The rows in each lane of slice `s`.
    #[inline(always)]
    pub fn depth_of(self, s: usize) -> usize {
        usize::from(if s < usize::from(self.slices) {
            self.depth
        } else {
            1
        })
    }

    /// The slices that bundles spare.
    pub fn saved_slices(self) -> usize {
        usize::from(self.slices) * usize::from(self.depth.saturating_sub(1))
    }
}
