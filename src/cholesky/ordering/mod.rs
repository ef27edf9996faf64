//! Fill-reducing orderings of the graph of the nodes.
//!
//! The default is approximate minimum mean fill. Nested dissection, which is serial and slower, is
//! tried as well if the factorisation takes at least 20,000 multiplications for each edge. Both run
//! through the same elimination on a quotient graph, which also yields the pattern of L.

mod dissection;
mod merge;
mod priority;
mod queue;
mod quotient;
mod subdomains;
#[cfg(test)]
mod tests;

pub(super) use self::dissection::cost as cost_of_dissection;
use self::{
    priority::{FixedOrder, MinimumMeanFill, Priority},
    quotient::QuotientGraph,
    subdomains::Subdomains,
};
use super::{dense_rows, graph::Graph, tree::EliminationTree};
use crate::kernel::{Buffer, Engine, zeroed_buffer};

/// A subdomain's elimination stops when one in this many of its interior unknowns is left. Later
/// pivots would be chosen badly, because its interface cannot be eliminated yet.
const LEFT_OVER: u32 = 6;
/// Nested dissection is expected to save this share of the multiplications of a large factor.
const DISSECTION_SAVING: f64 = 0.5;

/// Orders by approximate minimum mean fill. A large mesh is cut into subdomains, which are ordered
/// in parallel, and what they leave is then ordered as one graph.
pub(super) fn minimum_mean_fill(engine: &mut Engine, graph: &Graph) -> EliminationTree {
    let dense_rows = dense_rows::find(graph);
    let quotient = match Subdomains::find(engine, graph, &dense_rows) {
        None => whole(graph, &dense_rows, &MinimumMeanFill),
        Some(subdomains) => {
            let parts = engine.map((0..subdomains.count()).collect(), |subdomain| {
                let (own, is_interface) = subdomains.subgraph(graph, subdomain);
                let weights = own.weights.iter().zip(&is_interface);
                let interface: u32 = weights
                    .map(|(weight, &is_on)| weight * u32::from(is_on))
                    .sum();
                let mut part = QuotientGraph::new(own, is_interface, &MinimumMeanFill);
                part.eliminate(
                    &MinimumMeanFill,
                    interface + (part.left - interface) / LEFT_OVER,
                );
                part.tree.rename(subdomains.nodes(subdomain));
                part
            });
            merge::merge_subdomains(graph, &subdomains, parts, &MinimumMeanFill)
        }
    };
    finish(quotient, graph, &dense_rows, &MinimumMeanFill)
}

/// The tree of nested dissection, if the expected saving exceeds its cost and it needs fewer
/// multiplications than `tree`.
pub(super) fn nested_dissection_if_better(
    graph: &Graph,
    tree: &EliminationTree,
) -> Option<EliminationTree> {
    let work = tree.size().multiplications;
    if DISSECTION_SAVING * work < dissection::cost(graph) {
        return None;
    }
    let mut places: Buffer<u32> = zeroed_buffer(graph.count());
    for (place, node) in (0..).zip(dissection::order(graph)?) {
        places[node as usize] = place;
    }
    let (dense_rows, given) = (dense_rows::find(graph), FixedOrder(places));
    let other = finish(
        whole(graph, &dense_rows, &given),
        graph,
        &dense_rows,
        &given,
    );
    (other.size().multiplications < work).then_some(other)
}

fn whole(graph: &Graph, dense_rows: &[u32], priority: &impl Priority) -> QuotientGraph {
    let mut copy = graph.copy();
    dense_rows
        .iter()
        .for_each(|&dense_row| copy.weights[dense_row as usize] = 0);
    QuotientGraph::new(copy, zeroed_buffer(graph.count()), priority)
}

fn finish(
    mut quotient: QuotientGraph,
    graph: &Graph,
    dense_rows: &[u32],
    priority: &impl Priority,
) -> EliminationTree {
    quotient.eliminate(priority, 0);
    let mut tree = quotient.into_tree();
    dense_rows::append(&mut tree, graph, dense_rows);
    tree
}
