//! Relaxed supernodes: runs of columns that are stored with one common set of rows.
//!
//! Source: Ashcraft and Grimes, "The influence of relaxed supernode partitions on the multifrontal
//! method", ACM Trans. Math. Software 15 (1989).

use super::tree::EliminationTree;
use crate::kernel::{Buffer, buffer, checkpoint_at};

/// The percentage of explicit zeros that a supernode may store, by its width. A narrow supernode is
/// mostly overhead, so it may store more.
const ZEROS_UP_TO_8_COLUMNS: usize = 45;
const ZEROS_UP_TO_24_COLUMNS: usize = 20;
const ZEROS_IF_WIDER: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct Supernode {
    /// The last pivot, whose pattern gives the rows below the supernode's diagonal block.
    pub top: usize,
    pub width: usize,
    pub below: usize,
    /// The number of explicit zeros that the supernode stores.
    zeros: usize,
}

/// Goes through the pivots in postorder, and merges each with its last children as long as that
/// stores few zeros. Dense kernels run faster on wider supernodes.
pub(super) fn supernodes(tree: &EliminationTree, order: &[u32]) -> Buffer<Supernode> {
    let mut all: Buffer<Supernode> = buffer(order.len());
    for (place, &top) in order.iter().enumerate() {
        checkpoint_at(place);
        let pivot = tree.pivots[top as usize];
        let mut own = Supernode {
            top: top as usize,
            width: pivot.width as usize,
            below: pivot.below as usize,
            zeros: 0,
        };
        while let Some(child) = all
            .last()
            .filter(|last| tree.pivots[last.top].parent == top)
        {
            let joined = Supernode {
                width: child.width + own.width,
                zeros: own.zeros
                    + child.zeros
                    + child.width * (own.width + own.below - child.below),
                ..own
            };
            if !joined.is_worthwhile() {
                break;
            }
            all.pop();
            own = joined;
        }
        all.push(own);
    }
    all
}

impl Supernode {
    fn is_worthwhile(self) -> bool {
        let entries = self.width * (self.width + 1) / 2 + self.width * self.below;
        let percent = match self.width {
            ..=8 => ZEROS_UP_TO_8_COLUMNS,
            9..=24 => ZEROS_UP_TO_24_COLUMNS,
            _ => ZEROS_IF_WIDER,
        };
        100 * self.zeros <= percent * entries
    }
}
