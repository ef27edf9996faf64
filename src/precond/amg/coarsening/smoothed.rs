//! Smoothed aggregation for scalar problems, with the damping ω = 4 / (3·λ_max) of Vaněk, Mandel
//! and Brezina (1996). `weights.rs` computes the prolongation.

use super::Coarsening;
use crate::{
    kernel::{Engine, Labels},
    precond::amg::{strength::Strength, weights},
};

/// A row of P keeps this many entries, which limits the fill of the coarse matrix.
const MOST_WEIGHTS: usize = 4;
/// The coarse matrix may have this many times the entries of the fine one.
const MOST_FILL: f64 = 1.5;

/// `largest` is λ_max, the largest eigenvalue of Â. None if the coarse matrix would have too many
/// entries, as it does for a graph with short paths.
pub(in super::super) fn coarsen(
    engine: &mut Engine,
    strength: &Strength<'_>,
    aggregates: &Labels,
    largest: f64,
) -> Option<Coarsening> {
    let damping = 4.0 / 3.0 / largest.clamp(1.5, 2.0);
    let prolongation = weights::smoothed(engine, strength, aggregates, damping, MOST_WEIGHTS);
    Coarsening::galerkin(
        engine,
        strength.rows,
        (prolongation, aggregates.halo.clone()),
        MOST_FILL,
    )
}
