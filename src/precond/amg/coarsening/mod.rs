//! Ways to make the next level. Each is a file that turns a [`Level`] into a [`Coarsening`].

mod bases;
pub(super) mod elimination;
pub(super) mod modal;
pub(super) mod plain;
pub(super) mod smoothed;

use std::sync::Arc;

use super::{
    galerkin,
    modes::Modes,
    transfer::{Interpolation, Transfer},
};
use crate::kernel::{Csr, CsrView, Engine, Halo, Vector};

/// A coarse diagonal entry this small beside the fine ones that made it belongs to the null space.
const NULL: f64 = 4e-15;

/// A matrix of the hierarchy, unscaled.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub rows: CsrView<'a>,
    /// They scale it to a unit diagonal. A zero takes an unknown out.
    pub factors: &'a Vector,
}

/// A prolongation P and PᵀAP, both unscaled.
pub(super) struct Coarsening {
    interpolation: Interpolation,
    matrix: Csr,
    /// Across ranks, the columns of P.
    halo: Option<Arc<Halo>>,
    /// The factor on the coarse correction.
    boost: f64,
    /// Those of the coarse level, unless they are just the constant.
    modes: Option<Modes>,
}

/// A coarse matrix with what a level needs beside it.
pub(super) struct Coarsened {
    pub matrix: Csr,
    pub factors: Vector,
    pub masses: Vector,
    pub modes: Option<Modes>,
    pub transfer: Transfer,
}

impl Level<'_> {
    #[inline]
    pub fn takes_part(&self, i: usize) -> bool {
        self.factors[i] != 0.0
    }
}

impl Coarsening {
    /// That by this `prolongation`, whose columns are those of `halo` across ranks, unless the
    /// coarse matrix would have over about `fill` times the entries.
    fn galerkin(
        engine: &mut Engine,
        a: CsrView<'_>,
        (mut prolongation, halo): (Csr, Option<Arc<Halo>>),
        fill: f64,
    ) -> Option<Self> {
        let restriction = prolongation.transpose(engine);
        let matrix = galerkin::weighted(
            engine,
            (restriction.rows(), a, &mut prolongation),
            halo.as_deref(),
            fill,
        )?;
        Some(Self {
            interpolation: Interpolation::Weighted {
                prolongation,
                restriction,
            },
            matrix,
            halo,
            boost: 1.0,
            modes: None,
        })
    }

    pub fn size(&self) -> usize {
        self.matrix.rows().total()
    }

    /// Scales the coarse level and packs the transfers, given the fine level's factors and masses.
    pub fn finish(
        self,
        engine: &mut Engine,
        fine_factors: &Vector,
        fine_masses: Vector,
    ) -> Coarsened {
        let matrix = self.matrix.rows();
        let known = self.halo.as_ref().map_or(matrix.count(), |halo| halo.len());
        let mut sums = engine.collect(known, fine_masses.len(), |i| {
            self.interpolation.mass(i, &fine_masses)
        });
        self.halo
            .as_ref()
            .inspect(|halo| halo.add_back(&mut sums, 1));
        let [mut masses, mut factors, mut boosted] =
            [matrix.count(), matrix.count(), known].map(Vector::zeros);
        let boost = self.boost.sqrt();
        engine.reduce(
            (matrix.count(), matrix.values.len()),
            [&mut masses, &mut factors, &mut boosted[..matrix.count()]],
            [],
            |rows, [masses, factors, boosted]| {
                for (k, i) in rows.enumerate() {
                    masses[k] = sums[i];
                    let diagonal = matrix.get(i, i);
                    if diagonal > NULL * masses[k] {
                        factors[k] = 1.0 / diagonal.sqrt();
                        boosted[k] = boost * factors[k];
                    }
                }
                []
            },
        );
        self.halo
            .as_ref()
            .inspect(|halo| halo.refresh(&mut boosted, 1));
        let mut unscaling = fine_masses;
        engine.sweep_vectors(
            fine_factors,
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
            modes: self.modes,
            transfer: Transfer::new(engine, self.interpolation, unscaling, boosted, self.halo),
        }
    }
}
