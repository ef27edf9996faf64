//! Smoothed aggregation (Vaněk, Mandel and Brezina), along the strong couplings alone.

use super::Coarsening;
use crate::{
    kernel::{Engine, Labels},
    precond::amg::{strength::Strength, weights},
};

/// A row of P keeps this many entries, which limits the fill of the coarse matrix.
const MOST_WEIGHTS: usize = 4;
/// The coarse matrix may have this many times the entries of the fine one.
const MOST_FILL: f64 = 1.5;

/// `largest` is Â's largest eigenvalue. None if the coarse matrix would fill, as it does for a
/// graph with short paths.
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
