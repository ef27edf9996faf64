//! The Chebyshev smoother of degree 2, as two Richardson steps z ← z + ωₖ(r − Âz).
//!
//! The weights are the reciprocals of the roots of the Chebyshev polynomial on [a, b]:
//!
//! ```text
//! ωₖ = 2 / (b + a ± (b − a)/√2)
//! ```
//!
//! Source: Adams, Brezina, Hu and Tuminaro, "Parallel multigrid smoothing: polynomial versus
//! Gauss-Seidel", J. Comput. Phys. 188 (2003).

use super::{Relaxation, Smoother, SpectralBound};
use crate::{
    kernel::{Engine, Output, Product, Sell, Vector},
    precond::PrecondOutput,
};

/// The ratio b/a: the smoother damps the eigenvalues within this factor of the largest.
const SMOOTHED_RANGE: f64 = 5.0;

pub(in super::super) struct Chebyshev {
    a: Sell,
    weights: [f64; 2],
    scratch: Vector,
}

impl Chebyshev {
    /// The error polynomial stays below 1 up to 1.2·`upper_bound`, so the cycle is positive
    /// definite even if that bound is somewhat too small.
    pub fn new(a: Sell, n: usize, SpectralBound { upper_bound, .. }: SpectralBound) -> Self {
        let lower_bound = upper_bound / SMOOTHED_RANGE;
        let offset = std::f64::consts::FRAC_1_SQRT_2 * (upper_bound - lower_bound);
        Self {
            a,
            weights: [
                2.0 / (upper_bound + lower_bound + offset),
                2.0 / (upper_bound + lower_bound - offset),
            ],
            scratch: Vector::zeros(n),
        }
    }
}

impl Smoother for Chebyshev {
    fn relaxation(&self) -> Relaxation<'_> {
        Relaxation::TwoSteps(&self.a, self.weights)
    }

    fn work(&self) -> usize {
        4 * (self.a.work() + self.scratch.len())
    }

    /// From z = 0, both steps together are z = (ω₁ + ω₂)r − ω₁ω₂Âr, which takes one product.
    fn pre_smooth<'s>(
        &'s mut self,
        engine: &mut Engine,
        r: &'s Vector,
        z: &mut Vector,
    ) -> (&'s Vector, f64) {
        let [first, second] = self.weights;
        engine.sweep(
            Product::Of(&self.a, r),
            [],
            [Output::moving(r, z)],
            #[inline(always)]
            move |ar, [], [z]| {
                *z = (first + second) * *z - first * second * ar;
                []
            },
        );
        let [rz] = engine.sweep(
            Product::Of(&self.a, z),
            [(&*z).into()],
            [Output::moving(r, &mut self.scratch)],
            #[inline(always)]
            |az, [z], [residual]| {
                let r = *residual;
                *residual -= az;
                [z * (r + *residual)]
            },
        );
        (&self.scratch, rz)
    }

    fn post_smooth(
        &mut self,
        engine: &mut Engine,
        r: &Vector,
        z: &Vector,
        rz: f64,
        output: PrecondOutput<'_>,
    ) {
        let [first, second] = self.weights;
        engine.sweep(
            Product::Of(&self.a, z),
            [r.into()],
            [Output::moving(z, &mut self.scratch)],
            #[inline(always)]
            move |az, [r], [z]| {
                *z += second * (r - az);
                []
            },
        );
        output.write(
            engine,
            rz,
            Product::Of(&self.a, &self.scratch),
            [r.into(), (&self.scratch).into()],
            #[inline(always)]
            move |az, [r, z]| z + first * (r - az),
        );
    }
}
