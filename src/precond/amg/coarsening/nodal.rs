//! Smoothed aggregation of whole nodes, for several near-null vectors such as rigid-body modes.
//!
//! The graph of the nodes is aggregated and smoothed like a scalar problem, which gives each node I
//! a weight w_IJ for each nearby aggregate J. With the modes B and the factors R of `bases.rs`,
//!
//! ```text
//! P_IJ = w_IJ · B_I · R_J⁻¹
//! ```
//!
//! The weights of a node sum to one, so every mode is interpolated exactly. This is far cheaper
//! than smoothing the prolongation with A itself.

use std::sync::Arc;

use super::{Coarsening, Level, bases::Bases};
use crate::{
    kernel::{Csr, Engine, Groups, Halo},
    precond::amg::{
        aggregate::aggregates, galerkin, near_null_space::NearNullSpace, strength::Strength,
        weights,
    },
};

/// The threshold of strength. The graph of the nodes averages over the directions, which evens out
/// its couplings, so all but the weakest count as strong.
const STRONG: f64 = 0.1;
/// The coarse matrix may have this many times the entries of the fine one.
const MOST_FILL: f64 = 4.0;
/// The weight of the Jacobi step that smooths the prolongation.
const DAMPING: f64 = 0.8;
/// Aggregates are merged until the coarse level has this many times fewer unknowns.
const MIN_COARSENING: usize = 3;

pub(in super::super) fn coarsen(
    engine: &mut Engine,
    level: Level<'_>,
    modes: &NearNullSpace,
) -> Option<Coarsening> {
    let graph = modes.graph.rows();
    let (mut weights, halo) = weights(engine, level, modes);
    let supports = weights.transpose(engine);
    let bases = Bases::new(engine, level, modes, supports.rows(), halo.as_deref());
    let k = modes.count;
    let parts = engine.map_rows(level.rows.starts, |rows| {
        let mut part = Csr::with_capacity(bases.size(), rows.len(), 2 * k * rows.len());
        let mut local = vec![0.0; k];
        for i in rows {
            let node = modes.nodes.of[i] as usize;
            for (aggregate, weight) in weights.rows().entries(node).filter(|_| level.takes_part(i))
            {
                bases.express(aggregate, modes.at(i), &mut local);
                let kept = (bases.starts[aggregate]..).zip(bases.kept(aggregate));
                let entries = kept.map(|(column, mode)| (column, weight * local[mode]));
                part.extend_row(entries.filter(|entry| entry.1 != 0.0));
            }
            part.push_row([]);
        }
        part
    });
    let prolongation = Csr::from_parts(engine, parts);
    let coarsening = Coarsening::galerkin(
        engine,
        level.rows,
        (prolongation, halo.as_ref().map(|halo| bases.halo(halo))),
        MOST_FILL,
    )?;
    let graph = galerkin::weighted(
        engine,
        (supports.rows(), graph, &mut weights),
        halo.as_deref(),
        f64::INFINITY,
    )?;
    Some(Coarsening {
        modes: Some(bases.into_modes(graph)),
        ..coarsening
    })
}

/// Returns the weights w. Aggregates that are too small for the number of modes are aggregated
/// again first.
fn weights(
    engine: &mut Engine,
    level: Level<'_>,
    modes: &NearNullSpace,
) -> (Csr, Option<Arc<Halo>>) {
    let graph = modes.graph.rows();
    let strength = Strength::new(engine, graph, STRONG, |_| true);
    let mut labels = aggregates(engine, &strength);
    while MIN_COARSENING * labels.total() * modes.count > level.rows.total() {
        let groups = Groups::among(engine, graph.count(), labels.of.clone(), labels.count);
        let coarse = galerkin::plain(engine, graph, &groups, labels.halo.as_deref());
        let strength = Strength::new(engine, coarse.rows(), STRONG, |_| true);
        let larger = aggregates(engine, &strength);
        labels = labels.then(engine, &larger);
    }
    // Each weight costs an entry of P for every mode, so fewer are kept when there are many modes.
    let most = if modes.count > 3 { 3 } else { 4 };
    (
        weights::smoothed(engine, &strength, &labels, DAMPING, most),
        labels.halo,
    )
}
