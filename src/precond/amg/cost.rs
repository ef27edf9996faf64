//! What multigrid expects to cost.

use super::coarsening::elimination::has_many_short_rows;
use crate::{
    precond::{Cost, MatrixStatistics, ProblemSize, Suitability},
    system::{ScaledMatrix, nodes::Layout},
};

/// An iteration with it, in iterations with Jacobi.
const CYCLE: f64 = 5.0;

pub(super) fn cost(a: ScaledMatrix<'_>, statistics: MatrixStatistics) -> (Suitability, Cost) {
    let knows_smooth_errors =
        statistics.is_dominant || statistics.is_diffusive() || statistics.is_balanced;
    let fit = if knows_smooth_errors || !a.hints.is_empty() {
        Suitability::Special
    } else {
        Suitability::LastResort
    };
    // The set-up in iterations with Jacobi, and the cycles for a factor of e.
    let (set_up, cycles) = match statistics.layout {
        _ if !a.hints.is_empty() => (600.0, 2.0),
        Layout::Scalar if has_many_short_rows(a.rows) => (250.0, 1.0),
        Layout::Scalar if statistics.is_dominant || statistics.is_diffusive() => (120.0, 1.0),
        Layout::Scalar => (120.0, 2.0),
        // Without the rotations, bending is left to the steps.
        _ => (250.0, 5.0),
    };
    let step = ProblemSize::of(a).step;
    let cost = Cost {
        set_up: set_up * step,
        per_distance: cycles * CYCLE * step,
        per_iteration: 0.0,
    };
    (fit, cost)
}
