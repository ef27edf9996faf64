//! Orders the nodes so that the factor stays sparse.

mod dissection;
mod priority;
mod queue;
mod quotient;
mod regions;
mod reunion;
#[cfg(test)]
mod tests;

pub(super) use self::dissection::cost as cost_of_dissection;
use self::{
    priority::{Given, LeastFill, Priority},
    quotient::Quotient,
    regions::Regions,
};
use super::{graph::Graph, hubs, tree::Tree};
use crate::kernel::{Buffer, Engine, zeroed_buffer};

/// A region stops when one in so many of its inner unknowns is left. Later pivots would be bent by
/// its border, which has to wait for the other regions.
const LEFT_OVER: u32 = 6;

/// A mesh is taken in regions side by side, as far as that does no harm.
pub(super) fn least_fill(engine: &mut Engine, graph: &Graph) -> Tree {
    let hubs = hubs::find(graph);
    let quotient = match Regions::find(engine, graph, &hubs) {
        None => whole(graph, &hubs, &LeastFill),
        Some(regions) => {
            let parts = engine.map((0..regions.count()).collect(), |region| {
                let (own, is_on_border) = regions.subgraph(graph, region);
                let weights = own.weights.iter().zip(&is_on_border);
                let border: u32 = weights
                    .map(|(weight, &is_on)| weight * u32::from(is_on))
                    .sum();
                let mut part = Quotient::new(own, is_on_border, &LeastFill);
                part.eliminate(&LeastFill, border + (part.left - border) / LEFT_OVER);
                part.tree.rename(regions.nodes(region));
                part
            });
            reunion::reunite(graph, &regions, parts, &LeastFill)
        }
    };
    finish(quotient, graph, &hubs, &LeastFill)
}

/// The tree of nested dissection, if trying it repays its cost and it beats this `tree`.
pub(super) fn improved(graph: &Graph, tree: &Tree) -> Option<Tree> {
    let work = tree.size().multiplications;
    if 0.5 * work < dissection::cost(graph) {
        return None;
    }
    let mut places: Buffer<u32> = zeroed_buffer(graph.count());
    for (place, node) in (0..).zip(dissection::order(graph)?) {
        places[node as usize] = place;
    }
    let (hubs, given) = (hubs::find(graph), Given(places));
    let other = finish(whole(graph, &hubs, &given), graph, &hubs, &given);
    (other.size().multiplications < work).then_some(other)
}

fn whole(graph: &Graph, hubs: &[u32], priority: &impl Priority) -> Quotient {
    let mut copy = graph.copy();
    hubs.iter().for_each(|&hub| copy.weights[hub as usize] = 0);
    Quotient::new(copy, zeroed_buffer(graph.count()), priority)
}

fn finish(mut quotient: Quotient, graph: &Graph, hubs: &[u32], priority: &impl Priority) -> Tree {
    quotient.eliminate(priority, 0);
    let mut tree = quotient.into_tree();
    hubs::append(&mut tree, graph, hubs);
    tree
}
