use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::*;
use crate::kernel::{Isa, Kernel, buffer, collected};

fn engine(threads: usize) -> Engine {
    Engine::new(
        Isa::new(Kernel::Auto).unwrap(),
        Some(threads),
        1 << 20,
        1 << 20,
    )
}

fn graph(n: usize, edges: impl Iterator<Item = (usize, usize)>, most_weight: usize) -> Graph {
    let mut lists = vec![BTreeSet::new(); n];
    for (i, j) in edges.filter(|(i, j)| i != j) {
        lists[i].insert(j as u32);
        lists[j].insert(i as u32);
    }
    let mut neighbours = buffer(0);
    let starts = collected(n + 1, |node| {
        let start = neighbours.len() as u32;
        neighbours.extend(lists.get(node).into_iter().flatten());
        start
    });
    Graph {
        starts,
        neighbours,
        weights: collected(n, |node| 1 + (node % most_weight) as u32),
    }
}

fn grid(rows: usize, columns: usize) -> impl Iterator<Item = (usize, usize)> {
    let right = (0..rows * columns).filter(move |i| (i + 1) % columns != 0);
    right
        .map(|i| (i, i + 1))
        .chain((columns..rows * columns).map(move |i| (i - columns, i)))
}

/// Eliminates in the tree's order with plain sets, and compares each pivot's rows.
fn assert_exact(graph: &Graph, tree: &EliminationTree) {
    let (order, mut firsts, mut n) = (tree.postorder(), vec![u32::MAX; graph.count()], 0);
    for node in order.iter().flat_map(|&pivot| tree.nodes(pivot as usize)) {
        assert_eq!(std::mem::replace(&mut firsts[node], n), u32::MAX);
        n += graph.weights[node];
    }
    assert_eq!(n, graph.weights.iter().sum());
    let rows_of = |node: usize, len: u32| firsts[node]..firsts[node] + len;
    let mut handed_up = vec![BTreeSet::new(); order.len()];
    for pivot in order.iter().map(|&pivot| pivot as usize) {
        let (own, mut rows) = (tree.pivots[pivot], std::mem::take(&mut handed_up[pivot]));
        let columns = rows_of(own.node as usize, own.width);
        assert_eq!(
            own.width,
            tree.nodes(pivot).map(|node| graph.weights[node]).sum()
        );
        assert!(rows.iter().all(|&row| row >= columns.start));
        let neighbours = tree.nodes(pivot).flat_map(|node| graph.of(node));
        rows.extend(neighbours.flat_map(|node| rows_of(node, graph.weights[node])));
        let rows = rows.split_off(&columns.end);
        let spans = tree.pattern(pivot).iter();
        let mut listed: Vec<_> = spans
            .flat_map(|span| rows_of(span.node as usize, span.len))
            .collect();
        let first_dense_row = firsts[tree.pivots[order.len() - 1].node as usize];
        listed.extend(tree.dense_rows.of(pivot).map(|row| first_dense_row + row));
        listed.sort_unstable();
        assert!(listed.iter().eq(&rows) && listed.len() == own.below as usize);
        match handed_up.get_mut(own.parent as usize) {
            Some(parent) => parent.extend(rows),
            None => assert!(rows.is_empty()),
        }
    }
}

#[test]
fn patterns_are_exact_in_any_order() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for turn in 0..300 {
        let n = random.random_range(0..60);
        let edges =
            (0..n * (turn % 7) / 2).map(|_| (random.random_range(0..n), random.random_range(0..n)));
        let graph = graph(n, edges, 1 + turn % 3);
        assert_exact(&graph, &minimum_mean_fill(&mut engine(1), &graph));
        let mut places = collected(n, |node| node as u32);
        places.shuffle(&mut random);
        let dense_rows: Vec<_> = (0..n as u32)
            .filter(|&node| places[node as usize] < [0, 1, 3, 45][turn % 4])
            .collect();
        let given = FixedOrder(places);
        assert_exact(
            &graph,
            &finish(
                whole(&graph, &dense_rows, &given),
                &graph,
                &dense_rows,
                &given,
            ),
        );
    }
}

#[test]
fn subdomains_merge_exactly_with_dense_rows_and_small_components() {
    let (mesh, loose) = (1200 * 30, 100);
    let dense_row = mesh + loose;
    let spokes = (0..mesh).step_by(7).map(|i| (i, dense_row));
    let chains = (mesh..dense_row - 1)
        .filter(|i| i % 10 != 0)
        .map(|i| (i, i + 1));
    let graph = graph(dense_row + 1, grid(1200, 30).chain(spokes).chain(chains), 2);
    assert_eq!(*dense_rows::find(&graph), [dense_row as u32]);
    assert_eq!(
        Subdomains::find(&mut engine(1), &graph, &[dense_row as u32])
            .unwrap()
            .count(),
        4
    );
    let [alone, shared] = [1, 3].map(|threads| minimum_mean_fill(&mut engine(threads), &graph));
    assert_exact(&graph, &shared);
    let nodes = |tree: &EliminationTree| {
        tree.pivots
            .iter()
            .map(|pivot| pivot.node)
            .collect::<Vec<_>>()
    };
    assert_eq!(nodes(&alone), nodes(&shared));
}

#[test]
fn a_tree_gets_no_fill_and_a_grid_half_of_what_nested_dissection_promises() {
    let tree = graph(5000, (1..5000).map(|i| (i, (i - 1) / 3)), 1);
    assert_eq!(
        minimum_mean_fill(&mut engine(1), &tree).size().entries,
        9999.0
    );
    // George's bound is 31/4·k²·log₂k.
    let square = graph(256 * 256, grid(256, 256), 1);
    assert!(minimum_mean_fill(&mut engine(2), &square).size().entries < 0.5 * 7.75 * 65536.0 * 8.0);
}
