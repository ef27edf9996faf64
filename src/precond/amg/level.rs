//! What a cycle does on one level: smoothing, and moving between it and the next.

use crate::{
    kernel::{Engine, Output, Packed, Product, Vector},
    lanczos::Lanczos,
    sparse::Sparse,
};

const LANCZOS_STEPS: usize = 8;
/// The smoother damps the eigenvalues within this factor of the largest.
const SMOOTHED_RANGE: f64 = 5.0;

/// Two Richardson steps with the weights of a Chebyshev polynomial.
pub(crate) struct Smoother {
    /// An estimate of Â's largest eigenvalue.
    largest: f64,
    weights: [f64; 2],
    scratch: Vector,
    work: usize,
}

impl Smoother {
    pub fn new(engine: &mut Engine, a: &Packed, n: usize) -> Self {
        let mut lanczos = Lanczos::new(engine, n);
        for _ in 0..LANCZOS_STEPS {
            lanczos.step(engine, |engine, v, product| engine.multiply(a, v, product));
        }
        let largest = lanczos.largest();
        // Lanczos falls short of the top. The polynomial stays below 1, and so the cycle stays
        // positive definite, as far as `top + bottom`.
        let top = 1.05 * largest;
        let bottom = top / SMOOTHED_RANGE;
        let offset = std::f64::consts::FRAC_1_SQRT_2 * (top - bottom);
        let weights = [2.0 / (top + bottom + offset), 2.0 / (top + bottom - offset)];
        Self {
            largest,
            weights,
            scratch: Vector::zeros(n),
            work: 4 * (a.work() + n),
        }
    }

    /// The Jacobi weight that best smooths a prolongation.
    pub fn prolongation_weight(&self) -> f64 {
        4.0 / 3.0 / self.largest.clamp(1.5, 2.0)
    }

    pub fn work(&self) -> usize {
        self.work
    }

    /// Both steps from z = 0, where the first needs no product.
    pub fn smooth_from_zero(&self, engine: &mut Engine, a: &Packed, r: &Vector, z: &mut Vector) {
        let (sum, product) = (
            self.weights[0] + self.weights[1],
            self.weights[0] * self.weights[1],
        );
        engine.sweep(
            Product::Of(a, r),
            [],
            [Output::moving(r, z)],
            #[inline(always)]
            move |ar, [], [z]| {
                *z = sum * *z - product * ar;
                []
            },
        );
    }

    /// r − Âz.
    pub fn residual(&mut self, engine: &mut Engine, a: &Packed, r: &Vector, z: &Vector) -> &Vector {
        engine.sweep(
            Product::Of(a, z),
            [],
            [Output::moving(r, &mut self.scratch)],
            #[inline(always)]
            |az, [], [residual]| {
                *residual -= az;
                []
            },
        );
        &self.scratch
    }

    /// Both steps from z. Returns rᵀz.
    pub fn smooth(&mut self, engine: &mut Engine, a: &Packed, r: &Vector, z: &mut Vector) -> f64 {
        let mut step = |weight: f64, from: &Vector, to: &mut Vector| {
            engine.sweep(
                Product::Of(a, from),
                [r.into()],
                [Output::moving(from, to)],
                #[inline(always)]
                move |az, [r], [z]| {
                    *z += weight * (r - az);
                    [r * *z]
                },
            )
        };
        step(self.weights[1], z, &mut self.scratch);
        step(self.weights[0], &self.scratch, z)[0]
    }
}

/// The prolongation and its transpose, between the scaled unknowns of two levels.
pub(super) struct Transfer {
    prolongation: Packed,
    restriction: Packed,
}

impl Transfer {
    /// Takes P and Pᵀ for the unscaled levels, and each level's Jacobi factors.
    pub fn new(engine: &mut Engine, p: Sparse, r: Sparse, fine: &[f64], coarse: &[f64]) -> Self {
        let scaled = |i: usize, j: usize, value: f64| {
            if fine[i] > 0.0 {
                value * (coarse[j] / fine[i])
            } else {
                0.0
            }
        };
        let prolongation = Packed::new(engine, p.rows(), false, scaled);
        drop(p);
        let restriction = Packed::new(engine, r.rows(), false, |j, i, value| scaled(i, j, value));
        Self {
            prolongation,
            restriction,
        }
    }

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
