//! Interpolation by constants on the aggregates: the cheapest set-up and cycle.

use super::{Coarsening, Level};
use crate::{
    kernel::{Engine, Groups, Labels},
    precond::amg::{galerkin, transfer::Interpolation},
};

/// Constants overrate the energy of a smooth error, for which a `over_correction` above 1 makes up (Braess).
pub(in super::super) fn coarsen(
    engine: &mut Engine,
    level: Level<'_>,
    Labels { of, count, halo }: Labels,
    over_correction: f64,
) -> Coarsening {
    let aggregates = Groups::among(engine, level.rows.count(), of, count);
    Coarsening {
        matrix: galerkin::plain(engine, level.rows, &aggregates, halo.as_deref()),
        interpolation: Interpolation::Plain(aggregates),
        halo,
        over_correction,
        modes: None,
    }
}
