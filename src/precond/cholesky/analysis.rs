//! What follows from the pattern alone.

use std::sync::Arc;

use super::{graph::Graph, layout::Layout, nodes::Nodes, ordering, tree::Tree};
use crate::{Error, kernel::Rows};

pub(super) struct Analysis {
    nodes: Nodes,
    graph: Graph,
    tree: Tree,
}

impl Analysis {
    pub fn new(a: Rows<'_>) -> Result<Self, Error> {
        let t = std::time::Instant::now(); // TUNE
        let nodes = Nodes::new(a);
        let graph = Graph::new(a, &nodes);
        if a.count() > 500 && std::env::var("V").is_ok() { eprintln!("graph {:?}", t.elapsed()); } // TUNE
        let tree = ordering::order(&graph)?;
        Ok(Self { nodes, graph, tree })
    }

    pub fn layout(&self) -> Arc<Layout> {
        let t = std::time::Instant::now(); // TUNE
        let l = Arc::new(Layout::new(&self.nodes, &self.graph, &self.tree));
        if self.nodes.of.len() > 500 && std::env::var("V").is_ok() { eprintln!("layout {:?}", t.elapsed()); } // TUNE
        l
    }
}
