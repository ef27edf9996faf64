//! Plain (unsmoothed) aggregation. Its piecewise constant prolongation gives the cheapest set-up
//! and cycle.
//!
//! A piecewise constant vector has more energy than the smooth error that it approximates, so the
//! coarse correction is too small. Over-correction multiplies it by a factor above 1.
//!
//! Source: Braess, "Towards algebraic multigrid for elliptic problems of second order", Computing
//! 55 (1995).

use super::{Coarsening, Level};
use crate::{
    kernel::{Engine, Groups, Labels},
    precond::amg::{galerkin, transfer::Interpolation},
};

/// The coarse correction is multiplied by `over_correction`.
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
