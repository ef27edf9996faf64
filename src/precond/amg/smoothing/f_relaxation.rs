//! F-relaxation for a level of exact elimination. Â_FF is the identity, so z_F = r_F solves for the
//! eliminated unknowns without a product.

use super::{Relaxation, Smoother};
use crate::{
    kernel::{Engine, Output, Vector},
    precond::{PrecondOutput, amg::coarsening::elimination::Eliminated},
};

pub(in super::super) struct FRelaxation {
    /// 1 for each eliminated unknown, and 0 for the others.
    mask: Vector,
}

impl FRelaxation {
    pub fn new(engine: &mut Engine, Eliminated(eliminated): &Eliminated) -> Self {
        let mut mask = Vector::zeros(eliminated.len());
        engine.update([&mut mask], |rows, [mask]| {
            rows.zip(mask)
                .for_each(|(i, entry)| *entry = f64::from(eliminated[i]));
        });
        Self { mask }
    }
}

impl Smoother for FRelaxation {
    fn relaxation(&self) -> Relaxation<'_> {
        Relaxation::Eliminated(&self.mask)
    }

    fn work(&self) -> usize {
        4 * self.mask.len()
    }

    /// PᵀÂz = 0, so r can be restricted in place of the residual.
    fn pre_smooth<'s>(
        &'s mut self,
        engine: &mut Engine,
        r: &'s Vector,
        z: &mut Vector,
    ) -> (&'s Vector, f64) {
        let [rz] = engine.sweep_vectors(
            &self.mask,
            [],
            [Output::moving(r, z)],
            #[inline(always)]
            |mask, [], [z]| {
                *z *= mask;
                [*z * *z]
            },
        );
        (r, rz)
    }

    fn post_smooth(
        &mut self,
        engine: &mut Engine,
        _: &Vector,
        z: &Vector,
        rz: f64,
        output: PrecondOutput<'_>,
    ) {
        output.copy_from(engine, rz, z);
    }
}
