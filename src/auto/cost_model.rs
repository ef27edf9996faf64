//! The cost model: what each preconditioner is expected to cost, before it is built.
//!
//! Every cost is counted work and never a time, so a solve takes the same path on any machine. The
//! unit is that of `Sell::work`: one gathered entry of a matrix-vector product. The work to finish a
//! solve with a preconditioner is modelled as
//!
//! ```text
//! set_up + per_log_reduction · ln(‖r‖ / tolerance) + per_iteration · (iterations left without it)
//! ```
//!
//! The constants were fitted to grids, meshes and structures of 1e4 to 1e6 unknowns.
//! `benches/refit_costs.py` measures them again, and prints its values beside these.

use super::operator_order::is_fourth_order;
use crate::{
    cholesky::{FactorSize, Grouping},
    kernel::CsrView,
    precond::{MatrixStatistics, has_many_short_rows},
    system::{ScaledMatrix, nodes::Layout},
};

/// The vector operations of an iteration with Jacobi, for each row.
const JACOBI_PER_ROW: f64 = 6.0;
/// No preconditioner can be built for less than this for each entry of A.
const MIN_SET_UP_PER_ENTRY: f64 = 100.0;

/// FSAI's set-up, for each entry of A.
const FSAI_SET_UP_PER_ENTRY: f64 = 150.0;
/// An application of FSAI costs this many products with Â, and this much for each row.
const FSAI_PRODUCTS: f64 = 0.8;
const FSAI_PER_ROW: f64 = 6.0;
/// Rows count as long if they have more entries than this on average.
const FSAI_LONG_ROWS: f64 = 9.0;
/// FSAI divides Jacobi's iterations by these factors: on short rows, on long rows, and on long rows
/// with positive entries, where there is no smooth error for it to miss.
const FSAI_GAIN_SHORT_ROWS: f64 = 1.9;
const FSAI_GAIN_LONG_ROWS: f64 = 3.0;
const FSAI_GAIN_POSITIVE: f64 = 10.0;

/// An iteration with multigrid, in iterations with Jacobi.
const AMG_ITERATION: f64 = 5.0;
/// For each class of matrix: multigrid's set-up in iterations with Jacobi, and the V-cycles that
/// reduce the residual by a factor of e. The first class is that of scalar diffusion.
const AMG_SET_UP_DIFFUSION: f64 = 80.0;
const AMG_CYCLES_DIFFUSION: f64 = 1.0;
/// Scalar problems with many positive off-diagonal entries.
const AMG_SET_UP_SCALAR: f64 = 120.0;
const AMG_CYCLES_SCALAR: f64 = 2.0;
/// Plates and squared Laplacians, whose smooth errors the constants of an aggregate fit badly.
const AMG_CYCLES_FOURTH_ORDER: f64 = 4.0;
/// Above this estimate of their least eigenvalue, as with many observations, FSAI suits them better.
const SHORT_RANGE_EIGENVALUE: f64 = 2e-3;
/// Tree-like graphs, which need many levels of exact elimination.
const AMG_SET_UP_SHORT_ROWS: f64 = 250.0;
const AMG_CYCLES_SHORT_ROWS: f64 = 1.0;
/// Several unknowns a node. Without the rigid rotations, multigrid hardly reduces bending errors.
const AMG_SET_UP_VECTOR: f64 = 250.0;
const AMG_CYCLES_VECTOR: f64 = 5.0;
/// Problems for which the user has given coordinates or near-null vectors.
const AMG_SET_UP_NEAR_NULL: f64 = 600.0;
const AMG_CYCLES_NEAR_NULL: f64 = 2.0;

/// Cholesky's symbolic analysis, for each node and each edge of the graph that it orders.
const ANALYSIS_PER_NODE: f64 = 1400.0;
const ANALYSIS_PER_EDGE: f64 = 55.0;
/// The numeric factorisation, for each row, each entry of L and each multiplication.
const CHOLESKY_PER_ROW: f64 = 1000.0;
const CHOLESKY_PER_ENTRY: f64 = 15.0;
pub(super) const CHOLESKY_PER_MULTIPLICATION: f64 = 0.25;
/// The terms for rows and entries, divided by this, are the work for each factor of e. One or two
/// applications of a factor give the whole reduction of a usual solve.
const CHOLESKY_SET_UP_OVER_SOLVE: f64 = 70.0;

/// The size of the whole system.
pub(super) struct ProblemSize {
    pub rows: f64,
    pub entries: f64,
    /// The work of one product with Â.
    pub product: f64,
    /// The work of one iteration with Jacobi.
    pub step: f64,
}

impl ProblemSize {
    pub fn of(a: ScaledMatrix<'_>) -> Self {
        let own = [a.rows.count(), a.rows.values.len(), a.packed.work()];
        let [rows, entries, product] = a.rows.comm().sum(own.map(|count| count as f64));
        Self {
            rows,
            entries,
            product,
            step: product + JACOBI_PER_ROW * rows,
        }
    }

    /// A lower bound on the set-up of any preconditioner.
    pub fn least_set_up(&self) -> f64 {
        MIN_SET_UP_PER_ENTRY * self.entries
    }
}

/// How well a preconditioner suits a matrix, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Suitability {
    /// It is a direct solver.
    Exact,
    /// It is designed for this kind of matrix.
    Special,
    /// It does well, because this kind of matrix has no smooth error that is slow to converge.
    Local,
    /// It helps somewhat on any matrix.
    General,
    /// It may not help at all.
    LastResort,
    /// It is block Jacobi, with an exact solve for each diagonal block of a distributed matrix.
    Blockwise,
}

/// The work of building a preconditioner and finishing a solve with it.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub set_up: f64,
    /// The work for each factor of e by which the residual has still to fall.
    pub per_log_reduction: f64,
    /// The work for each iteration that would still be needed without it.
    pub per_present_iteration: f64,
}

pub(super) fn fsai(a: ScaledMatrix<'_>, statistics: MatrixStatistics) -> (Suitability, Cost) {
    let size = ProblemSize::of(a);
    let (suitability, gain) = match size.entries > FSAI_LONG_ROWS * size.rows {
        true if statistics.is_mostly_positive() => (Suitability::Local, FSAI_GAIN_POSITIVE),
        true => (Suitability::General, FSAI_GAIN_LONG_ROWS),
        false => (Suitability::General, FSAI_GAIN_SHORT_ROWS),
    };
    let cost = Cost {
        set_up: FSAI_SET_UP_PER_ENTRY * size.entries,
        per_log_reduction: 0.0,
        per_present_iteration: (size.step
            + FSAI_PRODUCTS * size.product
            + FSAI_PER_ROW * size.rows)
            / gain,
    };
    (suitability, cost)
}

pub(super) fn amg(a: ScaledMatrix<'_>, statistics: MatrixStatistics) -> (Suitability, Cost) {
    let is_diffusion = statistics.is_dominant || statistics.is_diffusive();
    let is_scalar = matches!(statistics.layout, Layout::Scalar);
    let is_fourth_order =
        is_scalar && !is_diffusion && statistics.is_balanced && is_fourth_order(a);
    let is_short_range =
        is_fourth_order && statistics.least_eigenvalue > Some(SHORT_RANGE_EIGENVALUE);
    let has_smooth_errors = is_diffusion || (statistics.is_balanced && !is_short_range);
    let suitability = if has_smooth_errors || !a.hints.is_empty() {
        Suitability::Special
    } else {
        Suitability::LastResort
    };
    let (set_up, cycles) = match statistics.layout {
        _ if !a.hints.is_empty() => (AMG_SET_UP_NEAR_NULL, AMG_CYCLES_NEAR_NULL),
        Layout::Scalar if has_many_short_rows(a.rows) => {
            (AMG_SET_UP_SHORT_ROWS, AMG_CYCLES_SHORT_ROWS)
        }
        Layout::Scalar if is_diffusion => (AMG_SET_UP_DIFFUSION, AMG_CYCLES_DIFFUSION),
        Layout::Scalar if is_fourth_order => (AMG_SET_UP_SCALAR, AMG_CYCLES_FOURTH_ORDER),
        Layout::Scalar => (AMG_SET_UP_SCALAR, AMG_CYCLES_SCALAR),
        _ => (AMG_SET_UP_VECTOR, AMG_CYCLES_VECTOR),
    };
    let step = ProblemSize::of(a).step;
    let cost = Cost {
        set_up: set_up * step,
        per_log_reduction: cycles * AMG_ITERATION * step,
        per_present_iteration: 0.0,
    };
    (suitability, cost)
}

/// Multigrid's set-up, and its work for each factor of e, both in iterations with multigrid.
pub(super) fn amg_in_iterations(a: ScaledMatrix<'_>, statistics: MatrixStatistics) -> (f64, f64) {
    let ((_, cost), iteration) = (amg(a, statistics), AMG_ITERATION * ProblemSize::of(a).step);
    (cost.set_up / iteration, cost.per_log_reduction / iteration)
}

/// The work of Cholesky's symbolic analysis.
pub(super) fn cholesky_analysis(a: CsrView<'_>) -> f64 {
    let node_size = Grouping::of(a).typical_size();
    ANALYSIS_PER_NODE * a.count() as f64 / node_size
        + ANALYSIS_PER_EDGE * a.values.len() as f64 / (node_size * node_size)
}

/// The cost of a Cholesky factor of this `size`, once the analysis is done.
pub(super) fn cholesky(a: CsrView<'_>, size: FactorSize) -> Cost {
    let passes = CHOLESKY_PER_ROW * a.count() as f64 + CHOLESKY_PER_ENTRY * size.entries;
    Cost {
        set_up: passes + CHOLESKY_PER_MULTIPLICATION * size.multiplications,
        per_log_reduction: passes / CHOLESKY_SET_UP_OVER_SOLVE,
        per_present_iteration: 0.0,
    }
}
