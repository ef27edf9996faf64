//! The symbolic analysis: everything that follows from the pattern of A alone.

use std::sync::Arc;

use super::{
    graph::{Graph, MOST_ENTRIES},
    nodes::Grouping,
    ordering,
    symbolic::Symbolic,
    tree::{EliminationTree, FactorSize},
};
use crate::{
    Error,
    kernel::{CsrView, Engine, Groups},
    vocabulary::ensure_memory,
};

impl Symbolic {
    /// Analyses the pattern of `a`, with the better of the two orderings.
    pub fn analyse(engine: &mut Engine, a: CsrView<'_>) -> Result<Arc<Self>, Error> {
        let mut analysis = Analysis::new(engine, a)?;
        analysis.try_nested_dissection();
        Ok(analysis.symbolic(engine))
    }
}

pub(crate) struct Analysis {
    nodes: Groups,
    graph: Graph,
    tree: EliminationTree,
}

impl Analysis {
    /// Orders the unknowns by approximate minimum mean fill.
    pub fn new(engine: &mut Engine, a: CsrView<'_>) -> Result<Self, Error> {
        if a.values.len() > MOST_ENTRIES {
            return Err(Error::InvalidOption(format!(
                "cholesky takes at most {MOST_ENTRIES} entries; use amg or auto"
            )));
        }
        ensure_memory(40 * a.values.len() + 256 * a.count())?;
        let nodes = Grouping::of(a).nodes(a);
        let graph = Graph::new(engine, a, &nodes);
        let tree = ordering::minimum_mean_fill(engine, &graph);
        Ok(Self { nodes, graph, tree })
    }

    /// Also tries nested dissection, if the expected saving exceeds its cost, and keeps the better
    /// ordering.
    pub fn try_nested_dissection(&mut self) {
        if let Some(tree) = ordering::nested_dissection_if_better(&self.graph, &self.tree) {
            self.tree = tree;
        }
    }

    /// The cost of trying nested dissection, in multiplications of the factorisation.
    pub fn cost_of_dissection(&self) -> f64 {
        ordering::cost_of_dissection(&self.graph)
    }

    pub fn size(&self) -> FactorSize {
        self.tree.size()
    }

    pub fn symbolic(&self, engine: &mut Engine) -> Arc<Symbolic> {
        Arc::new(Symbolic::new(engine, &self.nodes, &self.tree))
    }
}
