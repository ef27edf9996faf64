//! The graph of the nodes, in the form that the orderings take.

use super::nodes::Nodes;
use crate::kernel::{Buffer, Rows, buffer, checkpoint_at, collected};

/// The orderings count in 32 bits, and a pattern may double when it is made symmetric.
pub(super) const MOST_ENTRIES: usize = i32::MAX as usize / 4;

/// It is symmetric, each node's neighbours ascend, and a node may be among its own.
#[derive(Clone)]
pub(super) struct Graph {
    pub starts: Buffer<i32>,
    pub neighbours: Buffer<i32>,
    /// The unknowns of each node.
    pub weights: Buffer<u32>,
}

impl Graph {
    /// `a` has at most [`MOST_ENTRIES`].
    pub fn new(a: Rows<'_>, nodes: &Nodes) -> Self {
        let weights = collected(nodes.count(), |node| nodes.members(node).len() as u32);
        let graph = if nodes.count() == a.count() {
            Self {
                starts: collected(a.starts.len(), |i| a.starts[i] as i32),
                neighbours: collected(a.columns.len(), |k| a.columns[k] as i32),
                weights,
            }
        } else {
            Self::from_lists(weights, a.columns.len() / 4, |node, list| {
                let mut last: &[u32] = &[];
                for columns in nodes.members(node).iter().map(|&i| a.row(i as usize).0) {
                    if columns != last {
                        // The columns of one node mostly stand together.
                        for neighbour in columns.iter().map(|&j| nodes.of[j as usize] as i32) {
                            if list.last() != Some(&neighbour) {
                                list.push(neighbour);
                            }
                        }
                    }
                    last = columns;
                }
            })
        };
        if graph.is_symmetric() {
            graph
        } else {
            graph.symmetrised()
        }
    }

    /// `list(node, neighbours)` appends a node's neighbours, in any order and with repeats.
    fn from_lists(
        weights: Buffer<u32>,
        expected: usize,
        mut list: impl FnMut(usize, &mut Buffer<i32>),
    ) -> Self {
        let (mut starts, mut neighbours, mut own) =
            (buffer(weights.len() + 1), buffer(expected), buffer(0));
        starts.push(0);
        for node in 0..weights.len() {
            checkpoint_at(node);
            own.clear();
            list(node, &mut own);
            if !own.is_sorted_by(|a, b| a < b) {
                own.sort_unstable();
                own.dedup();
            }
            neighbours.extend_from_slice(&own);
            starts.push(neighbours.len() as i32);
        }
        Self {
            starts,
            neighbours,
            weights,
        }
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn of(&self, node: usize) -> impl Iterator<Item = usize> {
        let own = &self.neighbours[self.starts[node] as usize..self.starts[node + 1] as usize];
        own.iter().map(|&neighbour| neighbour as usize)
    }

    /// Compares a hash of the edges with that of their reverses.
    fn is_symmetric(&self) -> bool {
        let hash = |low: usize, high: usize| {
            let mixed = ((low as u64) << 32 | high as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
        };
        let mut balance = 0;
        for node in 0..self.count() {
            checkpoint_at(node);
            for other in self.of(node) {
                balance ^= if other == node {
                    0
                } else {
                    hash(node.min(other), node.max(other))
                };
            }
        }
        balance == 0
    }

    /// Stored zeros, kept columns and rounding can each leave an entry without its mirror image.
    fn symmetrised(self) -> Self {
        let mut reversed = buffer(self.neighbours.len());
        for node in 0..self.count() {
            checkpoint_at(node);
            reversed.extend(self.of(node).map(|other| (other as i32, node as i32)));
        }
        reversed.sort_unstable();
        let mut reversed = reversed.iter().peekable();
        Self::from_lists(self.weights.clone(), self.neighbours.len(), |node, list| {
            list.extend(self.of(node).map(|other| other as i32));
            while let Some(&(_, other)) = reversed.next_if(|edge| edge.0 as usize == node) {
                list.push(other);
            }
        })
    }
}
