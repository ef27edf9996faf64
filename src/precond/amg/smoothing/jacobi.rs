//! One damped Jacobi step, z ← z + ω(r − Âz). It takes half the products of the Chebyshev smoother.

use super::{Relaxation, Smoother, SpectralBound};
use crate::{
    kernel::{Engine, Output, Product, Sell, Vector},
    precond::PrecondOutput,
};

pub(in super::super) struct Jacobi {
    a: Sell,
    weight: f64,
    residual: Vector,
}

impl Jacobi {
    pub fn new(a: Sell, n: usize, spectrum: SpectralBound) -> Self {
        Self {
            a,
            weight: spectrum.jacobi_weight(),
            residual: Vector::zeros(n),
        }
    }
}

impl Smoother for Jacobi {
    fn relaxation(&self) -> Relaxation<'_> {
        Relaxation::OneStep(&self.a, self.weight)
    }

    fn work(&self) -> usize {
        2 * (self.a.work() + 2 * self.residual.len())
    }

    fn pre_smooth<'s>(
        &'s mut self,
        engine: &mut Engine,
        r: &'s Vector,
        z: &mut Vector,
    ) -> (&'s Vector, f64) {
        let weight = self.weight;
        let [rz] = engine.sweep(
            Product::Of(&self.a, r),
            [],
            [Output::moving(r, z), Output::moving(r, &mut self.residual)],
            #[inline(always)]
            move |ar, [], [z, residual]| {
                let r = *residual;
                (*z, *residual) = (weight * r, r - weight * ar);
                [*z * (r + *residual)]
            },
        );
        (&self.residual, rz)
    }

    fn post_smooth(
        &mut self,
        engine: &mut Engine,
        r: &Vector,
        z: &Vector,
        rz: f64,
        output: PrecondOutput<'_>,
    ) {
        let weight = self.weight;
        output.write(
            engine,
            rz,
            Product::Of(&self.a, z),
            [r.into(), z.into()],
            #[inline(always)]
            move |az, [r, z]| z + weight * (r - az),
        );
    }
}
