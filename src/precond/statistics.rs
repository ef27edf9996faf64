//! Properties of a matrix, estimated from a sample of its rows. A *coupling* is an off-diagonal
//! entry.

use super::neighbourhood::Neighbourhood;
use crate::{
    kernel::CsrView,
    system::{
        ScaledMatrix,
        nodes::{Layout, is_balanced},
    },
};

/// A coupling of Â this small is the rounding error that a finite element assembly leaves in place
/// of a zero.
pub(super) const NEGLIGIBLE: f64 = 1e-12;
/// The number of rows that are sampled.
const SAMPLES: usize = 400;
/// A row still counts as diagonally dominant, and its sum as not negative, within this share of its
/// diagonal entry.
const LEEWAY: f64 = 0.02;
/// A row's excess over its off-diagonal entries counts as zero up to this share of the diagonal.
const NO_EXCESS: f64 = 1e-6;
/// The size of the breadth-first neighbourhood that tells a network from a mesh.
const NEIGHBOURHOOD_ROWS: usize = 512;
/// Up to this share of positive couplings, a matrix counts as a diffusion problem.
const DIFFUSIVE: f64 = 0.15;
/// Up to this share, it may be a diffusion problem whose unknowns were scaled.
const MAYBE_RESCALED: f64 = 0.3;
/// From this share on, it counts as a mass or covariance matrix.
const MOSTLY_POSITIVE: f64 = 0.85;

#[derive(Clone, Copy)]
pub(crate) struct MatrixStatistics {
    /// The share of the positive couplings in the sum of the absolute values of all couplings.
    positive_share: f64,
    /// The share of the rows whose sum is clearly negative.
    deficient_share: f64,
    /// The share of the entries that is negligible.
    pub negligible_share: f64,
    /// Whether every sampled row is diagonally dominant, within `LEEWAY`.
    pub is_dominant: bool,
    /// An estimate of Â's least eigenvalue, if the matrix is dominant or balanced. It is the mean
    /// excess of the diagonal over the rest of its row, times the share of rows with an excess.
    /// That has the right order for a grid Laplacian with a shift or with a Dirichlet boundary.
    pub least_eigenvalue: Option<f64>,
    /// Whether most rows sum to about zero, so that the constant is nearly a null vector.
    pub is_balanced: bool,
    pub layout: Layout,
}

impl MatrixStatistics {
    pub fn of(a: ScaledMatrix<'_>) -> Self {
        let (mut positive, mut all, mut negligible, mut entries) = (0.0, 0.0, 0.0, 0.0);
        let (mut rows, mut balanced, mut deficient, mut is_dominant) = (0.0, 0.0, 0.0, true);
        // The sum and the count of the excesses: first over the absolute values of the couplings,
        // then over their signed values.
        let mut excesses = [(0.0, 0.0); 2];
        let factors = &*a.rows.extend(a.factors);
        for i in a.rows.sample(SAMPLES).filter(|&i| factors[i] > 0.0) {
            let mut own_excess = 1.0;
            for (j, value) in a
                .rows
                .entries(i)
                .filter(|&(j, _)| j != i && factors[j] > 0.0)
            {
                let coupling = value * (factors[i] * factors[j]);
                positive += coupling.max(0.0);
                all += coupling.abs();
                negligible += f64::from(coupling.abs() <= NEGLIGIBLE);
                own_excess -= value.abs() * factors[i] * factors[i];
            }
            entries += a.rows.row(i).0.len() as f64;
            is_dominant &= own_excess >= -LEEWAY;
            let sum = a.rows.row(i).1.iter().sum::<f64>() * factors[i] * factors[i];
            for ((total, count), own) in excesses.iter_mut().zip([own_excess, sum]) {
                *total += own.abs();
                *count += f64::from(own.abs() > NO_EXCESS);
            }
            balanced += f64::from(is_balanced(a.rows, i));
            deficient += f64::from(sum < -LEEWAY);
            rows += 1.0;
        }
        let comm = a.rows.comm();
        let [
            positive,
            all,
            negligible,
            entries,
            rows,
            balanced,
            deficient,
        ] = comm.sum([
            positive, all, negligible, entries, rows, balanced, deficient,
        ]);
        let is_dominant = !comm.any(!is_dominant);
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let is_balanced = 2.0 * balanced > rows;
        let [excess, with_excess] = comm.sum(excesses[usize::from(!is_dominant)].into());
        Self {
            positive_share: share(positive, all),
            deficient_share: share(deficient, rows),
            negligible_share: share(negligible, entries),
            is_dominant,
            least_eigenvalue: (is_dominant || is_balanced)
                .then(|| share(excess, rows) * share(with_excess, rows)),
            is_balanced,
            // The rows of a graph's clique have equal patterns, and must not be taken for the
            // unknowns of one node.
            layout: if is_dominant {
                Layout::Scalar
            } else {
                Layout::of(a.rows)
            },
        }
    }

    /// Drops the estimate of the least eigenvalue for a network with short paths, whose few small
    /// eigenvalues hardly slow a solve. This needs a graph search, so only `auto` asks for it.
    pub fn for_forecast(mut self, a: CsrView<'_>) -> Self {
        let may_be_network =
            self.is_dominant && a.halo.is_none() && a.count() >= 8 * NEIGHBOURHOOD_ROWS;
        if may_be_network && Neighbourhood::new(a, NEIGHBOURHOOD_ROWS).is_expander_like(a) {
            self.least_eigenvalue = None;
        }
        self
    }

    /// Whether nearly all couplings are negative, as aggregation expects.
    pub fn is_diffusive(&self) -> bool {
        self.positive_share <= DIFFUSIVE
    }

    /// Whether the matrix looks like a diffusion problem whose unknowns were scaled. Without
    /// scaling, a row's sum is negative only where a positive coupling was removed with a Dirichlet
    /// value.
    pub fn is_rescaled(&self) -> bool {
        self.positive_share <= MAYBE_RESCALED
            && self.deficient_share > 0.01 + 0.5 * self.positive_share
    }

    /// Whether nearly all couplings are positive, as in a mass or a covariance matrix.
    pub fn is_mostly_positive(&self) -> bool {
        self.positive_share >= MOSTLY_POSITIVE
    }
}
