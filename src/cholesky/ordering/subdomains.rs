//! Cuts a graph into subdomains that can be ordered in parallel.
//!
//! The subdomains are consecutive pieces of a breadth-first search, so on a mesh they are slabs.
//! Their number does not depend on the threads, so neither does the factor.

use std::mem;

use crate::{
    cholesky::graph::Graph,
    kernel::{Buffer, Engine, Groups, buffer, checkpoint_at, collected, zeroed_buffer},
};

/// The number of subdomains is a power of two, up to this.
const MAX_SUBDOMAINS: usize = 32;
/// A subdomain with fewer nodes is not worth its overhead.
const LEAST_NODES: usize = 8000;
/// A node on an interface costs as much as this many interior nodes, because one thread orders it.
const SERIAL_PER_CUT: usize = 12;

pub(super) struct Subdomains {
    groups: Groups,
    /// Each node's position within its subdomain.
    places: Buffer<u32>,
}

impl Subdomains {
    /// Partitions all nodes except the `dense_rows`. None if the graph is small, or has no small
    /// separators.
    pub fn find(engine: &mut Engine, graph: &Graph, dense_rows: &[u32]) -> Option<Self> {
        let n = graph.count() - dense_rows.len();
        if n < 2 * LEAST_NODES {
            return None;
        }
        let (order, widths) = breadth_first_search(graph, dense_rows)?;
        let cost = |count: usize| {
            let cuts = widths.iter().step_by(MAX_SUBDOMAINS / count).skip(1);
            n / count + SERIAL_PER_CUT * cuts.sum::<usize>()
        };
        let counts = (0..=MAX_SUBDOMAINS.min(n / LEAST_NODES).ilog2()).map(|power| 1 << power);
        let count = counts
            .min_by_key(|&count| cost(count))
            .filter(|&count| count > 1)?;
        let mut of = collected(graph.count(), |_| Groups::NONE);
        for (subdomain, nodes) in (0..).zip(order.chunks(n.div_ceil(count))) {
            nodes.iter().for_each(|&node| of[node as usize] = subdomain);
        }
        let groups = Groups::new(engine, of, count);
        let mut places: Buffer<u32> = zeroed_buffer(graph.count());
        for subdomain in 0..count {
            (0..)
                .zip(groups.members(subdomain))
                .for_each(|(place, &node)| places[node as usize] = place);
        }
        Some(Self { groups, places })
    }

    pub fn count(&self) -> usize {
        self.groups.count()
    }

    /// The nodes of a subdomain, in ascending order.
    pub fn nodes(&self, subdomain: usize) -> &[u32] {
        self.groups.members(subdomain)
    }

    /// Whether a node lies in another subdomain than this one. A dense row lies in none.
    #[inline]
    pub fn is_elsewhere(&self, node: usize, subdomain: usize) -> bool {
        let own = self.groups.of[node];
        (own != subdomain as u32) & (own != Groups::NONE)
    }

    /// The subgraph of a subdomain, and whether each of its nodes has a neighbour in another
    /// subdomain.
    pub fn subgraph(&self, graph: &Graph, subdomain: usize) -> (Graph, Buffer<bool>) {
        let nodes = self.nodes(subdomain);
        let most: usize = nodes
            .iter()
            .map(|&node| graph.of(node as usize).len())
            .sum();
        let (mut starts, mut neighbours) = (buffer(nodes.len() + 1), zeroed_buffer(most + 1));
        starts.push(0);
        let mut count = 0;
        let is_interface = collected(nodes.len(), |place| {
            let mut is_interface = false;
            for other in graph.of(nodes[place] as usize) {
                neighbours[count] = self.places[other];
                count += usize::from(self.groups.of[other] == subdomain as u32);
                is_interface |= self.is_elsewhere(other, subdomain);
            }
            starts.push(count as u32);
            is_interface
        });
        neighbours.truncate(count);
        let own = Graph {
            starts,
            neighbours,
            weights: collected(nodes.len(), |place| graph.weights[nodes[place] as usize]),
        };
        (own, is_interface)
    }
}

/// Returns the nodes in breadth-first order, and the length of the queue at `MAX_SUBDOMAINS` evenly
/// spaced points. None if the queue grows too long for any cut to pay.
fn breadth_first_search(
    graph: &Graph,
    dense_rows: &[u32],
) -> Option<(Buffer<u32>, [usize; MAX_SUBDOMAINS])> {
    let (all, n) = (graph.count(), graph.count() - dense_rows.len());
    let (mut order, mut is_found): (Buffer<u32>, Buffer<bool>) =
        (zeroed_buffer(n + 1), zeroed_buffer(all));
    dense_rows
        .iter()
        .for_each(|&dense_row| is_found[dense_row as usize] = true);
    // The node with the fewest neighbours is likely a corner.
    let corner = (0..all).min_by_key(|&node| graph.of(node).len().wrapping_sub(1));
    let (mut seeds, mut widths, mut end) =
        (corner.into_iter().chain(0..all), [0; MAX_SUBDOMAINS], 0);
    for (step, width) in widths.iter_mut().enumerate() {
        *width = end - n * step / MAX_SUBDOMAINS;
        if SERIAL_PER_CUT * *width > n {
            return None;
        }
        for next in n * step / MAX_SUBDOMAINS..n * (step + 1) / MAX_SUBDOMAINS {
            checkpoint_at(next);
            if next == end {
                order[end] = seeds.find(|&seed| !mem::replace(&mut is_found[seed], true))? as u32;
                end += 1;
            }
            for other in graph.of(order[next] as usize) {
                order[end] = other as u32;
                end += usize::from(!mem::replace(&mut is_found[other], true));
            }
        }
    }
    order.truncate(n);
    Some((order, widths))
}
