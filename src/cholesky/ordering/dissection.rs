//! Nested dissection, by `feral-metis`.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use feral_metis::{CscPattern, MetisOptions};

use crate::{
    cholesky::graph::Graph,
    kernel::{checkpoint, could_take},
};

/// The memory that it takes, in copies of the graph.
const COPIES: usize = 16;
/// The edges that it orders in 0.1 s.
const MAX_EDGES_UNINTERRUPTED: usize = 150_000;
/// Ordering takes as long as this many multiplications of the factorisation for each edge, and
/// never less than for this many edges.
const MULTIPLICATIONS_PER_EDGE: f64 = 10_000.0;
const MIN_EDGES: usize = 50_000;
/// The first separators bring nearly all of the gain. So minimum degree takes over once a part has
/// this fraction of the nodes, or this many nodes.
const LEAF_DIVISOR: usize = 64;
const MIN_LEAF_NODES: usize = 200;

/// It about halves the work of a dear factor, and takes as long as this many of its multiplications.
pub(in super::super) fn cost(graph: &Graph) -> f64 {
    MULTIPLICATIONS_PER_EDGE * graph.neighbours.len().max(MIN_EDGES) as f64
}

/// The nodes in order, unless memory is short.
pub(super) fn order(graph: &Graph) -> Option<Vec<i32>> {
    // The crate would abort if memory ran out.
    if !could_take(COPIES * size_of::<i32>() * (graph.neighbours.len() + 6 * graph.count())) {
        return None;
    }
    let detached =
        (graph.neighbours.len() > MAX_EDGES_UNINTERRUPTED).then(|| run_on_own_thread(graph));
    detached.flatten().unwrap_or_else(|| run(graph))
}

/// The crate cannot be interrupted, so a long run gets a thread that can be left behind.
fn run_on_own_thread(graph: &Graph) -> Option<Option<Vec<i32>>> {
    let ((sender, receiver), copy) = (mpsc::channel(), graph.copy());
    let worker = thread::Builder::new().name("spgsolve-order".into());
    let worker = worker.spawn(move || sender.send(run(&copy))).ok()?;
    loop {
        match receiver.recv_timeout(Duration::from_millis(20)) {
            Err(RecvTimeoutError::Timeout) => checkpoint(),
            answer => return worker.join().ok().and(answer.ok()),
        }
    }
}

fn run(graph: &Graph) -> Option<Vec<i32>> {
    let pattern = CscPattern {
        n: graph.count(),
        col_ptr: bytemuck::cast_slice(&graph.starts),
        row_idx: bytemuck::cast_slice(&graph.neighbours),
    };
    let options = MetisOptions {
        niparts: 2,
        fm_passes: 4,
        nd_to_amd_switch: (graph.count() / LEAF_DIVISOR).max(MIN_LEAF_NODES) as u32,
        ..MetisOptions::default()
    };
    Some(feral_metis::metis_order_full(&pattern, &options).ok()?.0)
}
