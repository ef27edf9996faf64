//! Smoothed aggregation multigrid (Vaněk, Mandel and Brezina), with Chebyshev smoothing.
//!
//! The hierarchy is built from A itself, where smooth errors are nearly constant. Each level is
//! then scaled to a unit diagonal and packed, so a cycle is made of fused sweeps alone.

mod aggregate;
mod direct;
pub(crate) mod fields;
mod galerkin;
mod level;

use self::{
    aggregate::Aggregates,
    direct::Direct,
    level::{Smoother, Transfer},
};
use super::ScaledMatrix;
use crate::{
    Error,
    error::ensure_memory,
    kernel::{Engine, Packed, Rows, Vector},
    sparse::Sparse,
};

/// A level this small is solved directly.
const COARSEST: usize = 100;
/// So is a matrix in so narrow a band that it takes at most this many multiplications an entry.
/// That is less than a hierarchy costs, and aggregation does badly on beams and the like.
const BANDED: usize = 200;
/// A coarse diagonal entry this small beside the fine ones that made it belongs to the null space.
const NULL: f64 = 4e-15;

/// One level of the hierarchy, with all coarser ones.
pub(crate) enum Amg {
    Direct(Direct),
    Smoothed {
        smoother: Smoother,
        /// None if the smoother needs no help, or if the level would not shrink.
        coarse: Option<Box<Coarse>>,
    },
}

/// The next level, and the way there and back.
pub(crate) struct Coarse {
    aggregates: Aggregates,
    transfer: Transfer,
    a: Packed,
    inverse: Amg,
    r: Vector,
    z: Vector,
}

impl Amg {
    /// Builds the hierarchy, on the aggregates of `earlier` where it has them.
    pub fn new(
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        ensure_memory(20 * a.rows.values.len() + 150 * a.rows.count())?;
        let diagonal = a
            .factors
            .iter()
            .map(|&s| if s > 0.0 { 1.0 / s / s } else { 0.0 });
        if Self::banded_operations(a.rows).is_some() {
            return Ok(Self::Direct(Direct::new(a, diagonal.collect())));
        }
        let fields = match fields::count(a.rows) {
            1 => Vec::new(),
            count => (0..a.rows.count()).map(|i| (i % count) as u8).collect(),
        };
        Ok(Self::level(engine, a, diagonal.collect(), &fields, earlier))
    }

    /// The multiplications of a direct solve, if that is what multigrid on `a` comes to.
    pub fn banded_operations(a: Rows<'_>) -> Option<usize> {
        Direct::operations(a, BANDED * a.values.len())
    }

    /// `masses` holds, for each unknown, the sum of the finest diagonal entries behind it. It is
    /// the scale of the rounding errors in that unknown's row.
    fn level(
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        masses: Vec<f64>,
        fields: &[u8],
        earlier: Option<&Self>,
    ) -> Self {
        let n = a.rows.count();
        if n <= COARSEST {
            return Self::Direct(Direct::new(a, masses));
        }
        let smoother = Smoother::new(engine, a.packed, n);
        let earlier = match earlier {
            Some(Self::Smoothed { coarse, .. }) => coarse.as_deref(),
            _ => None,
        };
        let strength = aggregate::Strength::new(engine, a, fields);
        let aggregates = earlier.map_or_else(
            || Aggregates::new(engine, &strength),
            |c| c.aggregates.clone(),
        );
        if aggregates.count == 0 || aggregates.count > n * 3 / 4 {
            return Self::Smoothed {
                smoother,
                coarse: None,
            };
        }

        // Smoothing fills the coarse matrix of a graph with short paths; plain aggregation cannot.
        let attempts = [
            (smoother.prolongation_weight(), 2 * a.rows.values.len()),
            (0.0, usize::MAX),
        ];
        let (prolongation, restriction, matrix) = attempts
            .into_iter()
            .find_map(|(weight, most_entries)| {
                let p = aggregates.prolongation(engine, &strength, weight);
                let r = p.transpose();
                let product = galerkin::product(engine, r.rows(), a.rows, p.rows(), most_entries)?;
                Some((p, r, product))
            })
            .expect("the last attempt has no limit");
        drop(strength);

        let (masses, factors) = coarse_scaling(&restriction, &matrix, masses);
        let transfer = Transfer::new(engine, prolongation, restriction, a.factors, &factors);
        let packed = Packed::new(engine, matrix.rows(), true, |i, j, value| {
            value * (factors[i] * factors[j])
        });
        let coarse = ScaledMatrix {
            rows: matrix.rows(),
            factors: &factors,
            packed: &packed,
        };
        let inverse = Self::level(
            engine,
            coarse,
            masses,
            &aggregates.fields(fields),
            earlier.map(|coarse| &coarse.inverse),
        );
        let [r, z] = [(); 2].map(|()| Vector::zeros(aggregates.count));
        let coarse = Coarse {
            aggregates,
            transfer,
            a: packed,
            inverse,
            r,
            z,
        };
        Self::Smoothed {
            smoother,
            coarse: Some(Box::new(coarse)),
        }
    }

    /// The cost of a cycle, in the units of [`Packed::work`].
    pub fn work(&self) -> usize {
        match self {
            Self::Direct(direct) => direct.work(),
            Self::Smoothed { smoother, coarse } => {
                smoother.work()
                    + coarse
                        .as_ref()
                        .map_or(0, |c| c.transfer.work() + c.inverse.work())
            }
        }
    }

    /// One symmetric V-cycle on Âz = r from z = 0. Returns rᵀz.
    pub fn apply(&mut self, engine: &mut Engine, a: &Packed, r: &Vector, z: &mut Vector) -> f64 {
        let (smoother, coarse) = match self {
            Self::Direct(direct) => return direct.apply(r, z),
            Self::Smoothed { smoother, coarse } => (smoother, coarse),
        };
        smoother.smooth_from_zero(engine, a, r, z);
        if let Some(coarse) = coarse {
            let residual = smoother.residual(engine, a, r, z);
            coarse.transfer.restrict(engine, residual, &mut coarse.r);
            coarse
                .inverse
                .apply(engine, &coarse.a, &coarse.r, &mut coarse.z);
            coarse.transfer.prolong(engine, &coarse.z, z);
        }
        smoother.smooth(engine, a, r, z)
    }
}

/// The masses and the Jacobi factors of the coarse level.
fn coarse_scaling(
    restriction: &Sparse,
    matrix: &Sparse,
    fine_masses: Vec<f64>,
) -> (Vec<f64>, Vec<f64>) {
    let (restriction, matrix) = (restriction.rows(), matrix.rows());
    (0..matrix.count())
        .map(|i| {
            let mass: f64 = restriction
                .entries(i)
                .map(|(j, weight)| weight.abs() * fine_masses[j])
                .sum();
            let diagonal = matrix.get(i, i);
            (
                mass,
                if diagonal > NULL * mass {
                    1.0 / diagonal.sqrt()
                } else {
                    0.0
                },
            )
        })
        .unzip()
}
