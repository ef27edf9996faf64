//! Joins what is left of the regions into one quotient graph.

use super::{
    priority::Priority,
    queue::Queue,
    quotient::{Element, Quotient, Variable},
    regions::Regions,
};
use crate::{
    cholesky::{
        graph::Graph,
        tree::{NONE, Tree},
    },
    kernel::{buffer, checkpoint_at, collected, zeroed_buffer},
};

/// The trees of the `parts` name the nodes as the whole `graph` does.
pub(super) fn reunite(
    graph: &Graph,
    regions: &Regions,
    parts: Vec<Quotient>,
    priority: &impl Priority,
) -> Quotient {
    let n = graph.count();
    let mut whole = Quotient {
        variables: collected(n, |_| Variable::default()),
        lists: buffer(graph.neighbours.len() / 4),
        weights: zeroed_buffer(n),
        is_held: zeroed_buffer(n),
        lasts: zeroed_buffer(n),
        elements: buffer(n),
        seen: buffer(0),
        queue: Queue::new(n, priority.buckets()),
        left: parts.iter().map(|part| part.left).sum(),
        tree: Tree::empty(graph),
    };
    for (region, part) in parts.into_iter().enumerate() {
        let (nodes, before) = (regions.nodes(region), whole.elements.len() as u32);
        whole.tree.extend(&part.tree, nodes);
        for &element in &part.elements {
            whole.elements.push(Element {
                seen_by: NONE,
                parent: element.parent.saturating_add(before),
                ..element
            });
        }
        for (own, &node) in nodes.iter().enumerate() {
            checkpoint_at(own);
            let weight = part.weights[own] as u32;
            if weight == 0 {
                continue;
            }
            let (lists, mut degree) = (&mut whole.lists, part.variables[own].degree);
            let (start, (neighbours, elements)) =
                (lists.len(), part.variables[own].split(&part.lists));
            lists.extend(neighbours.iter().map(|&other| nodes[other as usize]));
            if part.is_held[own] {
                for other in graph
                    .of(node as usize)
                    .filter(|&other| regions.is_elsewhere(other, region))
                {
                    lists.push(other as u32);
                    degree += graph.weights[other];
                }
                lists[start..].sort_unstable();
            }
            let first_element = lists.len() as u32;
            lists.extend(elements.iter().map(|element| before + element));
            whole.variables[node as usize] = Variable {
                start: start as u32,
                first_element,
                end: lists.len() as u32,
                degree,
            };
            whole.weights[node as usize] = weight as i32;
            whole.lasts[node as usize] = nodes[part.lasts[own] as usize];
            let clique = elements
                .last()
                .map_or(0, |&last| part.elements[last as usize].size - weight);
            whole.queue.insert(
                node,
                priority.bucket(node, weight, degree, clique.min(degree)),
            );
        }
    }
    whole
}
