//! Makes the next level of the hierarchy, and the way there and back.

use super::{
    NULL,
    aggregate::Aggregates,
    galerkin, prolongation,
    strength::Couplings,
    transfer::{Interpolation, Transfer},
};
use crate::kernel::{Engine, Product, Sparse, Vector};

/// A prolongation P and PᵀAP, both unscaled.
pub(super) struct Coarsening {
    interpolation: Interpolation,
    matrix: Sparse,
    /// The factor on the coarse correction.
    boost: f64,
}

/// A coarse matrix with what a level needs beside it.
pub(super) struct Coarsened {
    pub matrix: Sparse,
    pub factors: Vector,
    pub masses: Vector,
    pub transfer: Transfer,
}

impl Coarsening {
    /// Interpolates by constants. That overrates the energy of a smooth error, for which a `boost`
    /// above 1 makes up.
    pub fn plain(
        engine: &mut Engine,
        a: Couplings<'_>,
        aggregates: &Aggregates,
        boost: f64,
    ) -> Self {
        let members = aggregates.members();
        Self {
            matrix: galerkin::plain_product(engine, &members, a.rows, aggregates),
            interpolation: Interpolation::Plain(members),
            boost,
        }
    }

    /// Interpolates smoothly, given Â's `largest` eigenvalue, unless that fills the coarse matrix,
    /// as it does for a graph with short paths.
    pub fn smoothed(
        engine: &mut Engine,
        a: Couplings<'_>,
        aggregates: &Aggregates,
        largest: f64,
    ) -> Option<Self> {
        let weight = 4.0 / 3.0 / largest.clamp(1.5, 2.0);
        let prolongation = prolongation::smoothed(engine, a, aggregates, weight);
        let restriction = prolongation.transpose();
        let (r, p) = (restriction.rows(), prolongation.rows());
        let matrix = galerkin::product(engine, r, a.rows, p, 2 * a.rows.values.len())?;
        Some(Self {
            interpolation: Interpolation::Smoothed {
                prolongation,
                restriction,
            },
            matrix,
            boost: 1.0,
        })
    }

    /// Scales the coarse level and packs the transfers, given the fine level's factors and masses.
    pub fn finish(
        self,
        engine: &mut Engine,
        fine_factors: &Vector,
        fine_masses: Vector,
    ) -> Coarsened {
        let matrix = self.matrix.rows();
        let [mut masses, mut factors, mut boosted] =
            [(); 3].map(|()| Vector::zeros(matrix.count()));
        let (boost, fine) = (self.boost.sqrt(), &*fine_masses);
        engine.reduce(
            (matrix.count(), fine.len()),
            [&mut masses, &mut factors, &mut boosted],
            [],
            |rows, [masses, factors, boosted]| {
                for (k, i) in rows.enumerate() {
                    masses[k] = match &self.interpolation {
                        Interpolation::Plain(members) => members.of(i).map(|j| fine[j]).sum(),
                        Interpolation::Smoothed { restriction, .. } => {
                            let weights = restriction.rows().entries(i);
                            weights.map(|(j, weight)| weight.abs() * fine[j]).sum()
                        }
                    };
                    let diagonal = matrix.get(i, i);
                    if diagonal > NULL * masses[k] {
                        factors[k] = 1.0 / diagonal.sqrt();
                        boosted[k] = boost * factors[k];
                    }
                }
                []
            },
        );
        let mut unscaling = fine_masses;
        engine.sweep(
            Product::Stored(fine_factors),
            [],
            [(&mut unscaling).into()],
            #[inline(always)]
            |factor, [], [inverse]| {
                *inverse = if factor == 0.0 { 0.0 } else { 1.0 / factor };
                []
            },
        );
        Coarsened {
            matrix: self.matrix,
            factors,
            masses,
            transfer: Transfer::new(engine, self.interpolation, unscaling, boosted),
        }
    }
}
