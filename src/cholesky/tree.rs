//! The elimination tree, whose vertices are the pivots of the ordering, with the pattern of each in
//! L.
//!
//! Source: Liu, "The role of elimination trees in sparse factorization", SIAM J. Matrix Anal. Appl.
//! 11 (1990).

use std::iter;

use super::{dense_rows::DenseRows, graph::Graph};
use crate::kernel::{Buffer, buffer, checkpoint_at, collected, extend, zeroed_buffer};

/// The parent of a root, and the end of a chain of nodes.
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct EliminationTree {
    /// Each pivot comes before its parent. Its rows are among the parent's columns and rows.
    pub pivots: Buffer<Pivot>,
    /// The rows of each pivot below its diagonal block, and the offset of each pivot's list.
    pub patterns: Buffer<Span>,
    starts: Buffer<usize>,
    /// The pivots' entries in dense rows, which `patterns` leaves out.
    pub dense_rows: DenseRows,
    /// For each node, the next node of the same pivot.
    pub next_nodes: Buffer<u32>,
}

/// Nodes that are eliminated together.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    /// The first of the nodes.
    pub node: u32,
    /// The number of their unknowns, and the number of rows of L below those.
    pub width: u32,
    pub below: u32,
    pub parent: u32,
}

/// `len` consecutive rows of L, starting at the first row of `node`.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub node: u32,
    pub len: u32,
}

/// The entries of L, and the multiplications that compute it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FactorSize {
    pub entries: f64,
    pub multiplications: f64,
}

impl EliminationTree {
    pub fn empty(graph: &Graph) -> Self {
        let mut starts = buffer(graph.count() + 2);
        starts.push(0);
        Self {
            pivots: buffer(graph.count() + 1),
            patterns: buffer(graph.neighbours.len() + graph.count()),
            starts,
            dense_rows: DenseRows::none(),
            next_nodes: collected(graph.count(), |_| NONE),
        }
    }

    /// Adds a pivot, whose rows have just been appended to `patterns`.
    #[inline]
    pub fn push(&mut self, pivot: Pivot) {
        self.pivots.push(pivot);
        self.starts.push(self.patterns.len());
    }

    /// Renumbers the nodes in the pivots and patterns: node i becomes `names[i]`.
    pub fn rename(&mut self, names: &[u32]) {
        let spans = self.patterns.iter_mut().map(|span| &mut span.node);
        let pivots = self.pivots.iter_mut().map(|pivot| &mut pivot.node);
        spans
            .chain(pivots)
            .for_each(|node| *node = names[*node as usize]);
    }

    /// Appends the pivots of a subdomain's tree, which has been renumbered with these `names`.
    pub fn extend(&mut self, part: &Self, names: &[u32]) {
        let before = self.patterns.len();
        extend(&mut self.pivots, &part.pivots);
        extend(&mut self.patterns, &part.patterns);
        self.starts
            .extend(part.starts[1..].iter().map(|start| before + start));
        for (&node, &next) in names.iter().zip(&part.next_nodes) {
            self.next_nodes[node as usize] = names.get(next as usize).map_or(NONE, |&next| next);
        }
    }

    /// The rows below a pivot's diagonal block, unsorted and without the dense rows.
    #[inline]
    pub fn pattern(&self, pivot: usize) -> &[Span] {
        &self.patterns[self.starts[pivot]..self.starts[pivot + 1]]
    }

    #[inline]
    pub fn nodes(&self, pivot: usize) -> impl Iterator<Item = usize> {
        let next = |&node: &u32| Some(self.next_nodes[node as usize]).filter(|&next| next != NONE);
        iter::successors(Some(self.pivots[pivot].node), next).map(|node| node as usize)
    }

    pub fn size(&self) -> FactorSize {
        let mut size = FactorSize::default();
        for pivot in &self.pivots {
            let width = f64::from(pivot.width);
            let middle = f64::from(pivot.below) + 0.5 * (width + 1.0);
            size.entries += width * middle;
            size.multiplications += 0.5 * width * (middle * middle + width * width / 12.0);
        }
        size
    }

    /// The pivots in postorder. The child with the most rows comes last, just before its parent,
    /// because merging those two into a supernode stores the fewest zeros.
    pub fn postorder(&self) -> Buffer<u32> {
        let n = self.pivots.len();
        let (mut sizes, mut last_children) =
            (collected(n + 1, |_| 1_u32), collected(n + 1, |_| (0, NONE)));
        for (own, pivot) in self.pivots.iter().enumerate() {
            checkpoint_at(own);
            let parent = n.min(pivot.parent as usize);
            sizes[parent] += sizes[own];
            if pivot.below >= last_children[parent].0 {
                last_children[parent] = (pivot.below, own as u32);
            }
        }
        // From the roots down, each subtree takes the end of what is left of its parent's range.
        let (mut order, mut ends): (Buffer<u32>, Buffer<[u32; 2]>) =
            (zeroed_buffer(n), zeroed_buffer(n + 1));
        let ends_below = |place: u32, last_child: u32| {
            [place - sizes.get(last_child as usize).unwrap_or(&0), place]
        };
        ends[n] = ends_below(n as u32, last_children[n].1);
        for (own, pivot) in self.pivots.iter().enumerate().rev() {
            checkpoint_at(own);
            let parent = n.min(pivot.parent as usize);
            let end = &mut ends[parent][usize::from(last_children[parent].1 == own as u32)];
            let place = *end - 1;
            *end -= sizes[own];
            order[place as usize] = own as u32;
            ends[own] = ends_below(place, last_children[own].1);
        }
        order
    }
}
