//! Finds i-nodes in a tile: consecutive rows with identical columns, such as the displacements of
//! one mesh node. The term is PETSc's. An i-node stores its column indices once, and gathers each
//! entry of x once for all its rows.

use super::{CsrView, LANES, TILE};

/// Rows shorter than this gain nothing from sharing their indices.
const MIN_LENGTH: usize = 6;
/// A tile is searched only if, among its first `SAMPLED_ROWS`, `MIN_REPEATS` rows have the columns of
/// the row before.
const SAMPLED_ROWS: usize = 12;
const MIN_REPEATS: usize = 4;

/// The leading slices of a sorted tile, which hold an i-node in each lane.
#[derive(Clone, Copy, Default)]
pub(super) struct InodeSlices {
    /// The number of rows in each i-node: 2 or 3, or 0 if the tile has none.
    pub depth: u8,
    pub slices: u8,
}

impl InodeSlices {
    /// Finds the i-nodes of the tile that starts at row `first` and has these row `lengths`, if
    /// they hold at least two thirds of its rows. Also returns the tile's row order: the first row
    /// of each i-node and then the other rows, both by decreasing length.
    pub fn find(a: CsrView<'_>, first: usize, lengths: &[usize]) -> Option<(Self, [u8; TILE])> {
        let repeats = |row: usize| {
            row < lengths.len()
                && lengths[row] >= MIN_LENGTH
                && lengths[row] == lengths[row - 1]
                && a.row(first + row).0 == a.row(first + row - 1).0
        };
        if (1..=SAMPLED_ROWS).filter(|&row| repeats(row)).count() < MIN_REPEATS {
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

    /// The number of rows in each lane of slice `s`.
    #[inline(always)]
    pub fn depth_of(self, s: usize) -> usize {
        usize::from(if s < usize::from(self.slices) {
            self.depth
        } else {
            1
        })
    }

    /// How many fewer slices the tile needs because of its i-nodes.
    pub fn saved_slices(self) -> usize {
        usize::from(self.slices) * usize::from(self.depth.saturating_sub(1))
    }
}
