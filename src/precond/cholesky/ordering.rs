//! Orders the nodes so that the factor stays sparse.

use std::{
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use feral_metis::{CscPattern, MetisOptions};

use super::{graph::Graph, tree::Tree};
use crate::{
    Error,
    kernel::{checkpoint, could_take},
};

/// Nested dissection about halves the work of a dear factor, and takes as long as this many of its
/// multiplications.
pub(super) fn cost_of_dissection(graph: &Graph) -> f64 {
    10_000.0 * graph.neighbours.len().max(50_000) as f64
}

#[derive(Clone, Copy)]
enum Ordering {
    MinimumDegree,
    NestedDissection,
}

pub(super) fn minimum_degree(graph: &Graph) -> Result<Tree, Error> {
    Ok(Tree::new(graph, &Ordering::MinimumDegree.of(graph)?))
}

/// The tree of nested dissection, if trying it repays its cost and it beats this `tree`.
pub(super) fn improved(graph: &Graph, tree: &Tree) -> Option<Tree> {
    let work = tree.size().multiplications;
    if 0.5 * work < cost_of_dissection(graph) {
        return None;
    }
    let other = Tree::new(graph, &Ordering::NestedDissection.of(graph).ok()?);
    (other.size().multiplications < work).then_some(other)
}

impl Ordering {
    fn of(self, graph: &Graph) -> Result<Vec<i32>, Error> {
        // The memory that it takes, in copies of the graph, and the edges that it orders in 0.1 s.
        let (copies, quick) = match self {
            Self::MinimumDegree => (3, 1_000_000),
            Self::NestedDissection => (16, 150_000),
        };
        // The crates would abort if memory ran out.
        let bytes = copies * size_of::<i32>() * (graph.neighbours.len() + 6 * graph.count());
        if !could_take(bytes) {
            return Err(Error::OutOfMemory { bytes });
        }
        let apart = (graph.neighbours.len() > quick).then(|| self.run_apart(graph));
        let order = apart.flatten().unwrap_or_else(|| self.run(graph));
        // A valid graph is refused only if its workspace overflows 32-bit indices.
        order.ok_or(Error::OutOfMemory { bytes })
    }

    /// The crates cannot be interrupted, so a long run gets a thread that can be left behind.
    fn run_apart(self, graph: &Graph) -> Option<Option<Vec<i32>>> {
        let ((sender, receiver), copy) = (mpsc::channel(), graph.clone());
        let worker = thread::Builder::new().name("spgsolve-order".into());
        worker.spawn(move || sender.send(self.run(&copy))).ok()?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Err(RecvTimeoutError::Timeout) => checkpoint(),
                answer => return answer.ok(),
            }
        }
    }

    fn run(self, graph: &Graph) -> Option<Vec<i32>> {
        let pattern = CscPattern {
            n: graph.count(),
            col_ptr: &graph.starts,
            row_idx: &graph.neighbours,
        };
        match self {
            Self::MinimumDegree => feral_amd::amd_order(&pattern).ok(),
            Self::NestedDissection => {
                // The first cuts bring nearly all of the gain.
                let options = MetisOptions {
                    niparts: 2,
                    fm_passes: 4,
                    nd_to_amd_switch: (graph.count() / 64).max(200) as u32,
                    ..MetisOptions::default()
                };
                Some(feral_metis::metis_order_full(&pattern, &options).ok()?.0)
            }
        }
    }
}
