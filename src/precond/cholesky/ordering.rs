//! Orders the nodes so that the factor stays sparse.

use feral_metis::{CscPattern, MetisOptions};

use super::{graph::Graph, tree::Tree};
use crate::{Error, kernel::could_take};

fn env(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) } // TUNE

pub(super) fn order(graph: &Graph) -> Result<Tree, Error> {
    let t = std::time::Instant::now(); // TUNE
    let tree = minimum_degree(graph)?;
    if env("V", 0.0) > 0.0 { eprintln!("nodes {} edges {} amd+tree {:?} {:?}", graph.count(), graph.neighbours.len(), t.elapsed(), tree.size()); } // TUNE
    if env("ND", 0.0) > 0.0 {
        let t = std::time::Instant::now(); // TUNE
        let tree = nested_dissection(graph)?;
        eprintln!("nd+tree {:?} {:?}", t.elapsed(), tree.size()); // TUNE
        return Ok(tree);
    }
    Ok(tree)
}

pub(super) fn minimum_degree(graph: &Graph) -> Result<Tree, Error> {
    let t = std::time::Instant::now(); // TUNE
    let order = feral_amd::amd_order(&pattern(graph, 2)?);
    if env("V", 0.0) > 0.0 { eprintln!("amd {:?}", t.elapsed()); } // TUNE
    Ok(Tree::new(graph, &order.map_err(|_| too_large(graph))?))
}

fn nested_dissection(graph: &Graph) -> Result<Tree, Error> {
    let options = MetisOptions {
        niparts: env("NI", 7.0) as u32,
        fm_passes: env("FM", 10.0) as u32,
        nd_to_amd_switch: (graph.count() as f64 / env("ND", 1.0)) as u32,
        ..MetisOptions::default()
    };
    let order = feral_metis::metis_order_full(&pattern(graph, 16)?, &options);
    Ok(Tree::new(graph, &order.map_err(|_| too_large(graph))?.0))
}

/// The orderings would abort if memory ran out, so this asks for so many `copies` of the graph.
fn pattern(graph: &Graph, copies: usize) -> Result<CscPattern<'_>, Error> {
    let bytes = copies * size_of::<i32>() * (graph.neighbours.len() + 8 * graph.count());
    if !could_take(bytes) {
        return Err(Error::OutOfMemory { bytes });
    }
    Ok(CscPattern {
        n: graph.count(),
        col_ptr: &graph.starts,
        row_idx: &graph.neighbours,
    })
}

/// A valid graph is refused only if its workspace overflows 32-bit indices.
fn too_large(graph: &Graph) -> Error {
    Error::InvalidOption(format!(
        "a graph of {} edges is too large to order for cholesky; use amg or auto",
        graph.neighbours.len() / 2
    ))
}
