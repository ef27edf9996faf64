//! What follows from the pattern alone.

use std::sync::Arc;

use super::{
    graph::{Graph, MOST_ENTRIES},
    layout::Layout,
    nodes::Nodes,
    ordering,
    tree::{Size, Tree},
};
use crate::{Error, kernel::Rows, vocabulary::ensure_memory};

pub(super) struct Analysis {
    nodes: Nodes,
    graph: Graph,
    tree: Tree,
}

impl Analysis {
    /// By minimum degree.
    pub fn new(a: Rows<'_>) -> Result<Self, Error> {
        if a.values.len() > MOST_ENTRIES {
            return Err(Error::InvalidOption(format!(
                "cholesky takes at most {MOST_ENTRIES} entries; use amg or auto"
            )));
        }
        ensure_memory(32 * a.values.len() + 128 * a.count())?;
        let nodes = Nodes::new(a);
        let graph = Graph::new(a, &nodes);
        let tree = ordering::minimum_degree(&graph)?;
        Ok(Self { nodes, graph, tree })
    }

    /// Tries nested dissection too, if that repays its cost.
    pub fn improve(&mut self) {
        if let Some(tree) = ordering::improved(&self.graph, &self.tree) {
            self.tree = tree;
        }
    }

    /// In multiplications of the factorisation.
    pub fn cost_of_improving(&self) -> f64 {
        ordering::cost_of_dissection(&self.graph)
    }

    pub fn size(&self) -> Size {
        self.tree.size()
    }

    pub fn layout(&self) -> Arc<Layout> {
        Arc::new(Layout::new(&self.nodes, &self.graph, &self.tree))
    }
}
