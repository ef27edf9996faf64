//! Symbolic elimination on a quotient graph, which also records the pattern of L.
//!
//! An eliminated node becomes an *element*: the clique of its neighbours, which is also its pattern
//! in L. The *front* Lₚ is that clique for the current pivot p. Indistinguishable variables are
//! merged into supervariables. For a variable i with neighbours Aᵢ and elements Eᵢ, the approximate
//! degree is
//!
//! ```text
//! dᵢ = min(unknowns left − |i|,  dᵢ + |Lₚ \ i|,  |Aᵢ \ Lₚ| + |Lₚ \ i| + Σ_{e ∈ Eᵢ \ p} |Lₑ \ Lₚ|)
//! ```
//!
//! The inner loops avoid branches, which would be mispredicted on such short lists.
//!
//! Source: Amestoy, Davis and Duff, "An approximate minimum degree ordering algorithm", SIAM J.
//! Matrix Anal. Appl. 17 (1996).

use std::hint::select_unpredictable as select;

use super::{priority::Priority, queue::BucketQueue};
use crate::{
    cholesky::{
        graph::Graph,
        tree::{EliminationTree, NONE, Pivot, Span},
    },
    kernel::{Buffer, buffer, checkpoint_at, collected, zeroed_buffer},
};

/// A set of nodes that are not yet eliminated. Its list holds its neighbours and then its elements,
/// both in ascending order.
#[derive(Clone, Copy, Default)]
pub(super) struct Supervariable {
    pub start: u32,
    pub first_element: u32,
    pub end: u32,
    /// The approximate degree: an upper bound on the number of adjacent unknowns.
    pub degree: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    /// The number of unknowns |Lₑ|, or 0 once a pivot has absorbed the element.
    pub size: u32,
    /// The size |Lₑ \ Lₚ| for the pivot p = `seen_by`.
    pub outside: u32,
    pub seen_by: u32,
    pub parent: u32,
}

pub(super) struct QuotientGraph {
    pub variables: Buffer<Supervariable>,
    pub lists: Buffer<u32>,
    /// The number of each variable's unknowns. It is negated while the variable is in the front,
    /// and 0 once it is eliminated or merged.
    pub weights: Buffer<i32>,
    /// Whether a variable has neighbours in another subdomain. It is then never queued or merged.
    pub is_interface: Buffer<bool>,
    /// The last node in each supervariable's chain of nodes.
    pub lasts: Buffer<u32>,
    pub elements: Buffer<Element>,
    /// A hash table that finds equal lists within the front. Each slot holds a pivot, a hash and a
    /// variable.
    pub hash_table: Buffer<[u32; 3]>,
    pub queue: BucketQueue,
    /// The number of unknowns that are not yet eliminated.
    pub left: u32,
    pub tree: EliminationTree,
}

impl QuotientGraph {
    /// Nodes of weight zero are treated as absent.
    pub fn new(graph: Graph, is_interface: Buffer<bool>, priority: &impl Priority) -> Self {
        let (n, weights) = (graph.count(), &*graph.weights);
        let mut queue = BucketQueue::new(n, priority.buckets());
        let is_plain = weights.iter().all(|&weight| weight == 1);
        let variables = collected(n, |node| {
            let (start, end) = (graph.starts[node], graph.starts[node + 1]);
            let degree = if is_plain {
                end - start
            } else {
                graph.of(node).map(|other| weights[other]).sum()
            };
            if weights[node] > 0 && !is_interface[node] {
                queue.insert(
                    node as u32,
                    priority.bucket(node as u32, weights[node], degree, 0),
                );
            }
            Supervariable {
                start,
                first_element: end,
                end,
                degree,
            }
        });
        Self {
            variables,
            left: weights.iter().sum(),
            weights: collected(n, |node| weights[node] as i32),
            is_interface,
            lasts: collected(n, |node| node as u32),
            elements: buffer(n),
            hash_table: buffer(0),
            queue,
            tree: EliminationTree::empty(&graph),
            lists: graph.neighbours,
        }
    }

    /// Eliminates until at most `left` unknowns remain, or only those of the interface.
    pub fn eliminate(&mut self, priority: &impl Priority, left: u32) {
        let mut front: Buffer<u32> = zeroed_buffer(self.variables.len() + 1);
        while self.left > left
            && let Some(node) = self.queue.pop()
        {
            let mut pivot = Pivot {
                node,
                width: std::mem::take(&mut self.weights[node as usize]) as u32,
                below: 0,
                parent: NONE,
            };
            let count = self.gather(&mut pivot, &mut front);
            // After a large element, look for a stop at once, which a turn of 0 does.
            checkpoint_at(if count > 256 { 0 } else { self.elements.len() });
            self.measure_elements(&front[..count]);
            self.prune(&mut pivot, &front[..count]);
            self.form_element(pivot, &front[..count], priority);
        }
    }

    pub fn into_tree(mut self) -> EliminationTree {
        let pivots = self.tree.pivots.iter_mut().zip(&self.elements);
        pivots.for_each(|(pivot, element)| pivot.parent = element.parent);
        self.tree
    }

    /// Writes Lₚ to `front` and returns its length. The pivot absorbs its elements.
    #[inline]
    fn gather(&mut self, pivot: &mut Pivot, front: &mut [u32]) -> usize {
        let (weights, mut count, mut below) = (&mut *self.weights, 0, 0);
        let mut add = |node: u32| {
            let weight = weights[node as usize];
            weights[node as usize] = -weight.abs();
            front[count] = node;
            count += usize::from(weight > 0);
            below += weight.max(0) as u32;
        };
        let own = self.variables[pivot.node as usize];
        let (neighbours, elements) = own.split(&self.lists);
        neighbours.iter().for_each(|&node| add(node));
        // The index of the new element, by which the pivot is known from here on.
        let number = self.elements.len() as u32;
        for &element in elements {
            let pattern = self.tree.pattern(element as usize);
            pattern.iter().for_each(|span| add(span.node));
            self.elements[element as usize].size = 0;
            self.elements[element as usize].parent = number;
        }
        pivot.below = below;
        count
    }

    /// Computes |Lₑ \ Lₚ| for each element e that is adjacent to the front.
    #[inline]
    fn measure_elements(&mut self, front: &[u32]) {
        let (number, elements) = (self.elements.len() as u32, &mut *self.elements);
        for &node in front {
            self.queue.remove(node);
            let weight = self.weights[node as usize].unsigned_abs();
            for &element in self.variables[node as usize].split(&self.lists).1 {
                let element = &mut elements[element as usize];
                let outside = select(element.seen_by == number, element.outside, element.size);
                (element.outside, element.seen_by) = (outside.saturating_sub(weight), number);
            }
        }
    }

    /// In the list of each variable of the front, replaces everything that Lₚ covers by the new
    /// element. A variable with nothing else left is eliminated with the pivot (mass elimination).
    /// Variables with equal lists are merged.
    #[inline]
    fn prune(&mut self, pivot: &mut Pivot, front: &[u32]) {
        let number = self.elements.len() as u32;
        let slots = (8 * front.len()).max(256).next_power_of_two();
        if self.hash_table.len() < slots {
            self.hash_table.resize(slots, [NONE; 3]);
        }
        for &node in front {
            let own = self.variables[node as usize];
            let list = &mut self.lists[own.start as usize..own.end as usize];
            let (weights, elements) = (&*self.weights, &mut *self.elements);
            let (mut kept, mut degree) = (0, 0_u32);
            let neighbours = (own.first_element - own.start) as usize;
            for k in 0..neighbours {
                let other = list[k];
                let weight = weights[other as usize];
                list[kept] = other;
                kept += usize::from(weight > 0);
                degree += weight.max(0) as u32;
            }
            let last = list[kept.saturating_sub(1)];
            let mut hash = select(
                kept > 0,
                (list[0] << 16 ^ last).wrapping_add(degree << 8),
                0,
            );
            let first_element = own.start + kept as u32;
            for k in neighbours..list.len() {
                let other = list[k];
                let element = &mut elements[other as usize];
                let stays = element.outside > 0;
                // Aggressive absorption: an element inside Lₚ becomes a child of the new one.
                element.parent = select(stays, NONE, number);
                list[kept] = other;
                kept += usize::from(stays);
                degree = degree.saturating_add(element.outside);
                hash = select(stays, hash.rotate_left(7) ^ other, hash);
            }
            let is_free = !self.is_interface[node as usize];
            if kept == 0 && is_free {
                let weight = self.join(node, pivot.node);
                (pivot.width, pivot.below) = (pivot.width + weight, pivot.below - weight);
                continue;
            }
            // There is room, because the pivot or one of its elements has left the list.
            list[kept] = number;
            self.variables[node as usize] = Supervariable {
                start: own.start,
                first_element,
                end: own.start + kept as u32 + 1,
                // The rest of Lₚ is added when the front is finished.
                degree: degree.min(own.degree),
            };
            if is_free && let Some(indistinguishable) = self.indistinguishable(node, hash, slots) {
                // Weights in the front are negated, so this adds to the weight.
                self.weights[indistinguishable as usize] -=
                    self.join(node, indistinguishable) as i32;
            }
        }
    }

    /// Finds an earlier variable of the front with the same list. If there is none, it enters this
    /// one in the hash table.
    #[inline]
    fn indistinguishable(&mut self, node: u32, hash: u32, slots: usize) -> Option<u32> {
        let number = self.elements.len() as u32;
        let list = |node: u32| self.variables[node as usize].split(&self.lists);
        let mut slot = ((u64::from(hash.wrapping_mul(0x9e37_79b9)) * slots as u64) >> 32) as usize;
        loop {
            let [pivot, other_hash, other] = self.hash_table[slot];
            if pivot != number {
                self.hash_table[slot] = [number, hash, node];
                return None;
            }
            if other_hash == hash && list(other) == list(node) {
                return Some(other);
            }
            slot = (slot + 1) & (slots - 1);
        }
    }

    /// Appends the nodes of a variable to those of `leader`, and returns their weight.
    #[inline]
    fn join(&mut self, node: u32, leader: u32) -> u32 {
        let last = self.lasts[node as usize];
        let before = std::mem::replace(&mut self.lasts[leader as usize], last);
        self.tree.next_nodes[before as usize] = node;
        std::mem::take(&mut self.weights[node as usize]).unsigned_abs()
    }

    /// Turns the front into an element, and queues its variables with their new degrees.
    #[inline]
    fn form_element(&mut self, pivot: Pivot, front: &[u32], priority: &impl Priority) {
        self.left -= pivot.width;
        for &node in front {
            let weight = self.weights[node as usize].unsigned_abs();
            if weight > 0 {
                self.weights[node as usize] = weight as i32;
                let (degree, clique) = (
                    &mut self.variables[node as usize].degree,
                    pivot.below - weight,
                );
                *degree = (*degree + clique).min(self.left - weight);
                if !self.is_interface[node as usize] {
                    self.queue
                        .insert(node, priority.bucket(node, weight, *degree, clique));
                }
                self.tree.patterns.push(Span { node, len: weight });
            }
        }
        self.tree.push(pivot);
        self.elements.push(Element {
            size: pivot.below,
            outside: 0,
            seen_by: NONE,
            parent: NONE,
        });
    }
}

impl Supervariable {
    /// Returns the variable's neighbours and its elements.
    #[inline(always)]
    pub fn split(self, lists: &[u32]) -> (&[u32], &[u32]) {
        (
            &lists[self.start as usize..self.first_element as usize],
            &lists[self.first_element as usize..self.end as usize],
        )
    }
}
