//! The coarsening methods. Each is a file that turns a [`Level`] into a [`Coarsening`].

mod bases;
pub(super) mod elimination;
pub(super) mod nodal;
pub(super) mod plain;
pub(super) mod smoothed;

use std::sync::Arc;

use super::{
    galerkin,
    near_null_space::NearNullSpace,
    transfer::{Interpolation, Transfer},
};
use crate::kernel::{Csr, CsrView, Engine, Halo, Vector};

/// A coarse unknown is a null vector, and is removed, if its diagonal entry is this small relative
/// to the fine entries that were summed.
const NULL: f64 = 4e-15;

/// A matrix of the hierarchy, unscaled.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub rows: CsrView<'a>,
    /// The factors that scale the matrix to a unit diagonal. A zero removes an unknown.
    pub factors: &'a Vector,
}

/// A prolongation P and PᵀAP, both unscaled.
pub(super) struct Coarsening {
    interpolation: Interpolation,
    matrix: Csr,
    /// The halo of the columns of P, if the matrix is distributed.
    halo: Option<Arc<Halo>>,
    /// The factor on the coarse correction.
    over_correction: f64,
    /// The near-null space of the coarse level, unless it is just the constant vector.
    modes: Option<NearNullSpace>,
}

/// A coarse matrix, with everything else that is needed to build its level.
pub(super) struct Coarsened {
    pub matrix: Csr,
    pub factors: Vector,
    pub rounding_scales: Vector,
    pub modes: Option<NearNullSpace>,
    pub transfer: Transfer,
}

impl Level<'_> {
    #[inline]
    pub fn takes_part(&self, i: usize) -> bool {
        self.factors[i] != 0.0
    }
}

impl Coarsening {
    /// The Galerkin coarsening by this `prolongation`, whose columns have this `halo`. None if the
    /// coarse matrix would have more than about `fill` times the entries of `a`.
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
            over_correction: 1.0,
            modes: None,
        })
    }

    pub fn size(&self) -> usize {
        self.matrix.rows().total()
    }

    /// Scales the coarse level to a unit diagonal, and packs the transfers.
    pub fn finish(
        self,
        engine: &mut Engine,
        fine_factors: &Vector,
        fine_rounding_scales: Vector,
    ) -> Coarsened {
        let matrix = self.matrix.rows();
        let known = self.halo.as_ref().map_or(matrix.count(), |halo| halo.len());
        let mut sums = engine.collect(known, fine_rounding_scales.len(), |i| {
            self.interpolation.rounding_scale(i, &fine_rounding_scales)
        });
        self.halo
            .as_ref()
            .inspect(|halo| halo.add_back(&mut sums, 1));
        let [mut rounding_scales, mut factors, mut corrected_factors] =
            [matrix.count(), matrix.count(), known].map(Vector::zeros);
        let over_correction = self.over_correction.sqrt();
        engine.reduce(
            (matrix.count(), matrix.values.len()),
            [
                &mut rounding_scales,
                &mut factors,
                &mut corrected_factors[..matrix.count()],
            ],
            [],
            |rows, [rounding_scales, factors, corrected_factors]| {
                for (k, i) in rows.enumerate() {
                    rounding_scales[k] = sums[i];
                    let diagonal = matrix.get(i, i);
                    if diagonal > NULL * rounding_scales[k] {
                        factors[k] = 1.0 / diagonal.sqrt();
                        corrected_factors[k] = over_correction * factors[k];
                    }
                }
                []
            },
        );
        self.halo
            .as_ref()
            .inspect(|halo| halo.refresh(&mut corrected_factors, 1));
        let mut unscaling = fine_rounding_scales;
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
            rounding_scales,
            modes: self.modes,
            transfer: Transfer::new(
                engine,
                self.interpolation,
                unscaling,
                corrected_factors,
                self.halo,
            ),
        }
    }
}
