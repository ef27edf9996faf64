//! Nested dissection, computed by the crate `feral-metis`.
//!
//! Sources: George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal. 10
//! (1973); Karypis and Kumar, "A fast and high quality multilevel scheme for partitioning irregular
//! graphs", SIAM J. Sci. Comput. 20 (1998).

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

/// The memory that the crate needs, in copies of the graph.
const COPIES: usize = 16;
/// The crate orders about this many edges in 0.1 s, which a request to stop can wait for.
const MAX_EDGES_UNINTERRUPTED: usize = 150_000;
/// Ordering takes as long as this many multiplications of the factorisation for each edge, and
/// never less than for this many edges.
const MULTIPLICATIONS_PER_EDGE: f64 = 10_000.0;
const MIN_EDGES: usize = 50_000;
/// The first separators bring nearly all of the gain. So minimum degree takes over once a part has
/// this fraction of the nodes, or this many nodes.
const LEAF_DIVISOR: usize = 64;
const MIN_LEAF_NODES: usize = 200;

/// The cost of the ordering, in multiplications of the factorisation.
pub(in super::super) fn cost(graph: &Graph) -> f64 {
    MULTIPLICATIONS_PER_EDGE * graph.neighbours.len().max(MIN_EDGES) as f64
}

/// The nodes in the order of elimination. None if memory is short.
pub(super) fn order(graph: &Graph) -> Option<Vec<i32>> {
    // The crate would abort if memory ran out.
    if !could_take(COPIES * size_of::<i32>() * (graph.neighbours.len() + 6 * graph.count())) {
        return None;
    }
    let detached =
        (graph.neighbours.len() > MAX_EDGES_UNINTERRUPTED).then(|| run_on_own_thread(graph));
    detached.flatten().unwrap_or_else(|| run(graph))
}

/// The crate cannot be interrupted, so a long run gets a thread that can be abandoned. The outer
/// None means that this thread failed.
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
