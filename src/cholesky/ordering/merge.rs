//! Merges the partly eliminated subdomains into one quotient graph.

use super::{
    priority::Priority,
    queue::BucketQueue,
    quotient::{Element, QuotientGraph, Supervariable},
    subdomains::Subdomains,
};
use crate::{
    cholesky::{
        graph::Graph,
        tree::{EliminationTree, NONE},
    },
    kernel::{buffer, checkpoint_at, collected, zeroed_buffer},
};

/// The trees of the `parts` must already use the node numbers of the whole `graph`.
pub(super) fn merge_subdomains(
    graph: &Graph,
    subdomains: &Subdomains,
    parts: Vec<QuotientGraph>,
    priority: &impl Priority,
) -> QuotientGraph {
    let n = graph.count();
    let mut whole = QuotientGraph {
        variables: collected(n, |_| Supervariable::default()),
        lists: buffer(graph.neighbours.len() / 4),
        weights: zeroed_buffer(n),
        is_interface: zeroed_buffer(n),
        lasts: zeroed_buffer(n),
        elements: buffer(n),
        hash_table: buffer(0),
        queue: BucketQueue::new(n, priority.buckets()),
        left: parts.iter().map(|part| part.left).sum(),
        tree: EliminationTree::empty(graph),
    };
    for (subdomain, part) in parts.into_iter().enumerate() {
        let (nodes, before) = (subdomains.nodes(subdomain), whole.elements.len() as u32);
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
            if part.is_interface[own] {
                for other in graph
                    .of(node as usize)
                    .filter(|&other| subdomains.is_elsewhere(other, subdomain))
                {
                    lists.push(other as u32);
                    degree += graph.weights[other];
                }
                lists[start..].sort_unstable();
            }
            let first_element = lists.len() as u32;
            lists.extend(elements.iter().map(|element| before + element));
            whole.variables[node as usize] = Supervariable {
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
