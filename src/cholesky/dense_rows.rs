//! Dense rows, which are left out of the ordering and eliminated last.
//!
//! Their entries in L are recorded as one bit for each pivot. So the size of a factor that they
//! would fill is known, and the factor can be refused, at little cost in memory.

use std::iter;

use super::{
    graph::Graph,
    tree::{EliminationTree, NONE, Pivot},
};
use crate::kernel::{Buffer, buffer, checkpoint_at, collected, zeroed_buffer};

/// A row is dense if it has more neighbours than this multiple of both √n and the mean degree. The
/// multiple is that of AMD.
const DENSE: usize = 10;

pub(super) struct DenseRows {
    /// The length of the bit set of each pivot. The last pivot, which is the dense rows, has none.
    words: usize,
    bits: Buffer<u64>,
}

impl DenseRows {
    pub fn none() -> Self {
        Self {
            words: 0,
            bits: buffer(0),
        }
    }

    /// The dense rows in which this pivot's columns have entries, in ascending order. The first
    /// dense row is number 0.
    #[inline]
    pub fn of(&self, pivot: usize) -> impl Iterator<Item = u32> {
        let own = self.bits.get(pivot * self.words..(pivot + 1) * self.words);
        (0..)
            .step_by(64)
            .zip(own.unwrap_or_default())
            .flat_map(|(first, &word)| {
                let rests = iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
                rests
                    .take_while(|&rest| rest != 0)
                    .map(move |rest| first + rest.trailing_zeros())
            })
    }
}

/// The nodes with dense rows. The ordering would scan such a node's list again for each of its
/// neighbours, which takes quadratic time.
pub(super) fn find(graph: &Graph) -> Buffer<u32> {
    let n = graph.count();
    let most = DENSE * n.isqrt().max(graph.neighbours.len() / n.max(1));
    let mut dense_rows = buffer(0);
    dense_rows.extend((0..n as u32).filter(|&node| graph.of(node as usize).len() > most));
    dense_rows
}

/// Adds the `dense_rows` to the tree as one last pivot. A dense row has entries in all pivots on
/// the paths from its neighbours to the root.
pub(super) fn append(tree: &mut EliminationTree, graph: &Graph, dense_rows: &[u32]) {
    let Some(&node) = dense_rows.first() else {
        return;
    };
    let (count, mut pivot_of) = (tree.pivots.len(), collected(graph.count(), |_| NONE));
    for pivot in (0..count).inspect(|&pivot| checkpoint_at(pivot)) {
        tree.nodes(pivot)
            .for_each(|node| pivot_of[node] = pivot as u32);
    }
    let width: u32 = dense_rows
        .iter()
        .map(|&dense_row| graph.weights[dense_row as usize])
        .sum();
    let words = width.div_ceil(64) as usize;
    let mut bits: Buffer<u64> = zeroed_buffer(count * words);
    let rows = dense_rows.iter().flat_map(|&dense_row| {
        iter::repeat_n(
            dense_row as usize,
            graph.weights[dense_row as usize] as usize,
        )
    });
    for (row, dense_row) in rows.enumerate() {
        for (turn, pivot) in graph.of(dense_row).map(|node| pivot_of[node]).enumerate() {
            checkpoint_at(turn);
            if pivot != NONE {
                bits[pivot as usize * words + row / 64] |= 1 << (row % 64);
            }
        }
    }
    for (number, pivot) in tree.pivots.iter_mut().enumerate() {
        checkpoint_at(number);
        let (own, later) = bits[number * words..].split_at_mut(words);
        let rows: u32 = own.iter().map(|word| word.count_ones()).sum();
        pivot.below += rows;
        if pivot.parent != NONE {
            let parents = &mut later[(pivot.parent as usize - number - 1) * words..];
            parents
                .iter_mut()
                .zip(own)
                .for_each(|(word, own)| *word |= *own);
        } else if rows > 0 {
            pivot.parent = count as u32;
        }
    }
    for pair in dense_rows.windows(2) {
        tree.next_nodes[pair[0] as usize] = pair[1];
    }
    tree.dense_rows = DenseRows { words, bits };
    tree.push(Pivot {
        node,
        width,
        below: 0,
        parent: NONE,
    });
}
