//! The elimination tree of an ordered graph, and the exact size of each column of its factor.

use super::graph::Graph;
use crate::kernel::{Buffer, checkpoint_at, collected, forest::find_root, zeroed_buffer};

/// The parent of a root.
pub(super) const NONE: u32 = u32::MAX;

/// Everything but `places` is indexed by a node's place in the order, which is a postorder.
pub(super) struct Tree {
    /// The node at each place, and the place of each node.
    pub order: Buffer<u32>,
    pub places: Buffer<u32>,
    pub parents: Buffer<u32>,
    pub weights: Buffer<u32>,
    /// The rows in a node's first column of the factor, its own included.
    pub heights: Buffer<u32>,
}

/// What a factor takes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    pub entries: f64,
    pub multiplications: f64,
}

impl Tree {
    /// Takes the nodes in an order that is equivalent to `order`.
    pub fn new(graph: &Graph, order: &[i32]) -> Self {
        let n = graph.count();
        let mut places: Buffer<u32> = zeroed_buffer(n);
        (0..)
            .zip(order)
            .for_each(|(place, &node)| places[node as usize] = place);
        let parents = parents(graph, order, &places);
        let moved = postorder(&parents);

        let mut tree = Self {
            order: zeroed_buffer(n),
            places,
            parents: zeroed_buffer(n),
            weights: zeroed_buffer(n),
            heights: zeroed_buffer(0),
        };
        for ((&node, &parent), &place) in order.iter().zip(&parents).zip(&moved) {
            let (node, new) = (node as usize, place as usize);
            (tree.order[new], tree.places[node]) = (node as u32, place);
            tree.parents[new] = moved.get(parent as usize).map_or(NONE, |&parent| parent);
            tree.weights[new] = graph.weights[node];
        }
        tree.heights = tree.count_rows(graph);
        tree
    }

    /// The method of Gilbert, Ng and Peyton. A row lies in the columns of a subtree, so its weight
    /// is added at the leaves of that, and taken away where their paths meet and above its root.
    fn count_rows(&self, graph: &Graph) -> Buffer<u32> {
        let n = self.order.len();
        let mut heights: Buffer<u32> = zeroed_buffer(n);
        let mut first_descendants = collected(n, |place| place as u32);
        let mut ancestors = first_descendants.clone();
        let mut last_leaves = collected(n, |_| NONE);
        for place in 0..n {
            checkpoint_at(place);
            let (first, weight) = (first_descendants[place], self.weights[place]);
            let mut own = if last_leaves[place] == NONE {
                weight
            } else {
                0
            };
            let rows = graph
                .of(self.order[place] as usize)
                .map(|node| self.places[node] as usize);
            for row in rows.filter(|&row| row > place) {
                let last = std::mem::replace(&mut last_leaves[row], place as u32);
                if last == NONE || last < first {
                    own += self.weights[row];
                }
                if last < first {
                    let meeting = &mut heights[find_root(&mut ancestors, last as usize)];
                    *meeting = meeting.wrapping_sub(self.weights[row]);
                }
            }
            heights[place] = heights[place].wrapping_add(own);
            let parent = self.parents[place] as usize;
            if parent < n {
                heights[parent] = heights[parent].wrapping_add(heights[place] - weight);
                first_descendants[parent] = first_descendants[parent].min(first);
                ancestors[place] = parent as u32;
            }
        }
        heights
    }

    pub fn size(&self) -> Size {
        let mut size = Size::default();
        for (&weight, &height) in self.weights.iter().zip(&self.heights) {
            let (width, middle) = (
                f64::from(weight),
                f64::from(height) - 0.5 * f64::from(weight - 1),
            );
            size.entries += width * middle;
            size.multiplications += 0.5 * width * middle * middle;
        }
        size
    }
}

/// Liu's method, with compressed paths.
fn parents(graph: &Graph, order: &[i32], places: &[u32]) -> Buffer<u32> {
    let mut parents = collected(order.len(), |_| NONE);
    let mut ancestors = parents.clone();
    for (place, &node) in (0..).zip(order) {
        checkpoint_at(place as usize);
        for mut below in graph.of(node as usize).map(|other| places[other]) {
            while below < place {
                let next = std::mem::replace(&mut ancestors[below as usize], place);
                if next == NONE {
                    parents[below as usize] = place;
                }
                below = next;
            }
        }
    }
    parents
}

/// The new place of each node. A node's latest child stays just before it.
fn postorder(parents: &[u32]) -> Buffer<u32> {
    let n = parents.len();
    let mut sizes = collected(n + 1, |_| 1_u32);
    for (place, &parent) in parents.iter().enumerate() {
        sizes[n.min(parent as usize)] += sizes[place];
    }
    // From the roots down, each subtree takes the end of what is left of its parent's range.
    let (mut places, mut ends): (Buffer<u32>, Buffer<u32>) =
        (zeroed_buffer(n), zeroed_buffer(n + 1));
    ends[n] = n as u32;
    for (place, &parent) in parents.iter().enumerate().rev() {
        let end = &mut ends[n.min(parent as usize)];
        places[place] = *end - 1;
        *end -= sizes[place];
        ends[place] = places[place];
    }
    places
}
