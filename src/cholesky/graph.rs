//! The adjacency graph of the nodes, which the orderings work on.

use std::ops::Range;

use crate::kernel::{
    Buffer, CsrView, Engine, Groups, buffer, checkpoint_at, collected, extend, scalar::scrambled,
};

/// The orderings use 32-bit indices, and a pattern may double in size when it is made symmetric.
pub(super) const MOST_ENTRIES: usize = i32::MAX as usize / 4;

/// An undirected graph without loops. Each node's neighbours are in ascending order.
pub(super) struct Graph {
    pub starts: Buffer<u32>,
    pub neighbours: Buffer<u32>,
    /// The number of unknowns in each node.
    pub weights: Buffer<u32>,
}

/// The adjacency lists of consecutive nodes.
struct AdjacencyPart {
    ends: Buffer<u32>,
    neighbours: Buffer<u32>,
    /// A hash of the edges in which (i, j) cancels (j, i). Over a symmetric graph it sums to zero.
    imbalance: u64,
}

impl Graph {
    /// `a` must have at most [`MOST_ENTRIES`] entries.
    pub fn new(engine: &mut Engine, a: CsrView<'_>, nodes: &Groups) -> Self {
        let weights = collected(nodes.count(), |node| nodes.members(node).len() as u32);
        let parts = if nodes.count() == a.count() {
            engine.map_rows(a.starts, |run| {
                let most = a.starts[run.end] - a.starts[run.start];
                AdjacencyPart::new(run, most, |node, list| extend(list, a.row(node).0))
            })
        } else {
            let each = a.values.len() / a.count() / 2;
            engine.map_rows(&nodes.starts, |run| {
                AdjacencyPart::new(run.clone(), run.len() * each, |node, list| {
                    let (start, mut last) = (list.len(), &[][..]);
                    for columns in nodes.members(node).iter().map(|&i| a.row(i as usize).0) {
                        if std::mem::replace(&mut last, columns) != columns {
                            append_nodes(list, columns, &nodes.of);
                        }
                    }
                    sort_and_deduplicate(list, start);
                })
            })
        };
        let imbalance = parts
            .iter()
            .fold(0_u64, |all, part| part.imbalance.wrapping_add(all));
        let graph = Self::from_parts(&parts, weights);
        if imbalance == 0 {
            graph
        } else {
            graph.symmetrised()
        }
    }

    pub fn copy(&self) -> Self {
        let [starts, neighbours, weights] =
            [&self.starts, &self.neighbours, &self.weights].map(|own| {
                let mut copy = buffer(own.len());
                extend(&mut copy, own);
                copy
            });
        Self {
            starts,
            neighbours,
            weights,
        }
    }

    fn from_parts(parts: &[AdjacencyPart], weights: Buffer<u32>) -> Self {
        let edges = parts.iter().map(|part| part.neighbours.len()).sum();
        let (mut starts, mut neighbours) = (buffer(weights.len() + 1), buffer(edges));
        starts.push(0);
        for part in parts {
            let before = neighbours.len() as u32;
            starts.extend(part.ends.iter().map(|end| before + end));
            extend(&mut neighbours, &part.neighbours);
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
    pub fn of(&self, node: usize) -> impl ExactSizeIterator<Item = usize> {
        let own = &self.neighbours[self.starts[node] as usize..self.starts[node + 1] as usize];
        own.iter().map(|&neighbour| neighbour as usize)
    }

    /// The graph of A + Aᵀ. Stored zeros, Dirichlet rows and rounding can each leave an entry (i,
    /// j) without its (j, i).
    fn symmetrised(self) -> Self {
        let mut reversed = buffer(self.neighbours.len());
        for node in 0..self.count() {
            checkpoint_at(node);
            reversed.extend(self.of(node).map(|other| (other as u32, node as u32)));
        }
        reversed.sort_unstable();
        let mut reversed = reversed.iter().peekable();
        let part = AdjacencyPart::new(0..self.count(), self.neighbours.len(), |node, list| {
            let start = list.len();
            list.extend(self.of(node).map(|other| other as u32));
            while let Some(&(_, other)) = reversed.next_if(|edge| edge.0 as usize == node) {
                list.push(other);
            }
            sort_and_deduplicate(list, start);
        });
        Self::from_parts(&[part], self.weights)
    }
}

impl AdjacencyPart {
    /// `list(node, neighbours)` appends a node's neighbours in ascending order. It may include the
    /// node itself.
    fn new(
        run: Range<usize>,
        expected: usize,
        mut list: impl FnMut(usize, &mut Buffer<u32>),
    ) -> Self {
        let (mut neighbours, mut imbalance) = (buffer(expected), 0_u64);
        let ends = collected(run.len(), |k| {
            let (node, start) = ((run.start + k) as u32, neighbours.len());
            list(node as usize, &mut neighbours);
            let (own, mut kept, mut balance) = (&mut neighbours[start..], 0, 0_u64);
            for k in 0..own.len() {
                let other = own[k];
                own[kept] = other;
                kept += usize::from(other != node);
                balance = balance.wrapping_add(hash(other).wrapping_mul(other.cmp(&node) as u64));
            }
            imbalance = imbalance.wrapping_add(balance.wrapping_mul(hash(node)));
            neighbours.truncate(start + kept);
            neighbours.len() as u32
        });
        Self {
            ends,
            neighbours,
            imbalance,
        }
    }
}

/// Sorts the `list` from `start` on, and drops the repeats there.
fn sort_and_deduplicate(list: &mut Buffer<u32>, start: usize) {
    let own = &mut list[start..];
    if own.is_sorted_by(|p, q| p < q) {
        return;
    }
    own.sort_unstable();
    let mut kept = 1;
    for k in 1..own.len() {
        own[kept] = own[k];
        kept += usize::from(own[kept] != own[kept - 1]);
    }
    list.truncate(start + kept);
}

/// Appends the nodes of these `columns`. Consecutive columns of the same node give one entry.
fn append_nodes(list: &mut Buffer<u32>, columns: &[u32], node_of: &[u32]) {
    let (mut end, mut last) = (list.len(), u32::MAX);
    extend(list, columns);
    for &j in columns {
        let node = node_of[j as usize];
        list[end] = node;
        end += usize::from(std::mem::replace(&mut last, node) != node);
    }
    list.truncate(end);
}

/// The hash is odd, so that no product of two hashes is zero.
#[inline]
fn hash(node: u32) -> u64 {
    scrambled(node.into()) | 1
}
