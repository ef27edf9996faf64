//! Makes the next level of the hierarchy, and the way there and back.

use super::{NULL, aggregate::Aggregates, galerkin, prolongation, strength::Couplings};
use crate::{
    kernel::{Engine, Packed, Product, ScaledRows, Single, Vector},
    sparse::Sparse,
};

/// A prolongation P, its transpose, and PᵀAP, all unscaled.
pub(super) struct Coarsening {
    prolongation: Sparse,
    restriction: Sparse,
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
        let prolongation = prolongation::plain(aggregates);
        let restriction = prolongation.transpose();
        let matrix = galerkin::plain_product(engine, restriction.rows(), a.rows, aggregates);
        Self {
            prolongation,
            restriction,
            matrix,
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
            prolongation,
            restriction,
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
        let (r, matrix) = (self.restriction.rows(), self.matrix.rows());
        let [mut masses, mut factors, mut boosted] = [(); 3].map(|()| Vector::zeros(r.count()));
        let (boost, fine) = (self.boost.sqrt(), &*fine_masses);
        _ = engine.tiles(
            (r.count(), r.values.len()),
            [&mut masses, &mut factors, &mut boosted],
            |rows, [masses, factors, boosted]| {
                for (k, i) in rows.enumerate() {
                    masses[k] = r.entries(i).map(|(j, weight)| weight.abs() * fine[j]).sum();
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
        let mut pack = |matrix: Sparse, left, right| {
            let scaled = ScaledRows {
                rows: matrix.rows(),
                left,
                right,
                unit_diagonal: false,
            };
            Packed::new::<Single>(engine, scaled)
        };
        let transfer = Transfer {
            prolongation: pack(self.prolongation, &unscaling, &boosted),
            restriction: pack(self.restriction, &boosted, &unscaling),
        };
        Coarsened {
            matrix: self.matrix,
            factors,
            masses,
            transfer,
        }
    }
}

/// The prolongation and its transpose, between the scaled unknowns of two levels.
pub(super) struct Transfer {
    prolongation: Packed,
    restriction: Packed,
}

impl Transfer {
    pub fn work(&self) -> usize {
        self.prolongation.work() + self.restriction.work()
    }

    pub fn restrict(&self, engine: &mut Engine, fine: &Vector, coarse: &mut Vector) {
        engine.multiply(&self.restriction, fine, coarse);
    }

    /// Adds the coarse correction to `fine`.
    pub fn prolong(&self, engine: &mut Engine, coarse: &Vector, fine: &mut Vector) {
        engine.sweep(
            Product::Of(&self.prolongation, coarse),
            [],
            [fine.into()],
            #[inline(always)]
            |correction, [], [z]| {
                *z += correction;
                []
            },
        );
    }
}
