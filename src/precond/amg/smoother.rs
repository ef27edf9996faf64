//! Smooths the error on one level, by two Richardson steps with Chebyshev weights.

use crate::{
    kernel::{Engine, Output, Packed, Product, Reduction, Rows, Vector},
    lanczos::Lanczos,
    precond::Target,
};

const LANCZOS_STEPS: usize = 8;
/// The smoother damps the eigenvalues within this factor of the largest.
const SMOOTHED_RANGE: f64 = 5.0;

pub(super) struct Smoother {
    a: Packed,
    weights: [f64; 2],
    /// The approximation to Â⁻¹r during a cycle.
    pub z: Vector,
    scratch: Vector,
}

/// An estimate of Â's largest eigenvalue.
pub(super) fn largest_by_lanczos(engine: &mut Engine, a: &Packed, n: usize) -> f64 {
    let mut lanczos = Lanczos::new(engine, n);
    for _ in 0..LANCZOS_STEPS {
        lanczos.step(engine, |engine, v, product| engine.multiply(a, v, product));
    }
    lanczos.largest()
}

/// Gershgorin's bound on Â's eigenvalues, if A is about diagonally dominant. For such a matrix it
/// is nearly as good as an estimate, and takes one pass.
pub(super) fn largest_by_rows(engine: &mut Engine, a: Rows<'_>, factors: &[f64]) -> Option<f64> {
    const DOMINANT: f64 = 2.02;
    let radius = |i: usize| {
        let sum: f64 = a.row(i).1.iter().map(|value| value.abs()).sum();
        sum * factors[i] * factors[i]
    };
    let [most] = engine.reduce(
        (a.count(), a.values.len()),
        [],
        [Reduction::Max],
        |rows, []| {
            [rows.map(radius).fold(
                0.0,
                |most, radius| if radius > most { radius } else { most },
            )]
        },
    );
    (most <= DOMINANT).then_some(most.max(1.0))
}

impl Smoother {
    /// The polynomial stays below 1, and so the cycle stays positive definite, as far as 1.2·`top`.
    pub fn new(a: Packed, n: usize, top: f64) -> Self {
        let bottom = top / SMOOTHED_RANGE;
        let offset = std::f64::consts::FRAC_1_SQRT_2 * (top - bottom);
        Self {
            a,
            weights: [2.0 / (top + bottom + offset), 2.0 / (top + bottom - offset)],
            z: Vector::zeros(n),
            scratch: Vector::zeros(n),
        }
    }

    pub fn work(&self) -> usize {
        4 * (self.a.work() + self.z.len())
    }

    /// Takes both steps from z = 0, where the first needs no product. Returns r − Âz, and what
    /// rᵀM⁻¹r would be without a coarse correction.
    pub fn before_correction(&mut self, engine: &mut Engine, r: &Vector) -> (&Vector, f64) {
        let [first, second] = self.weights;
        engine.sweep(
            Product::Of(&self.a, r),
            [],
            [Output::moving(r, &mut self.z)],
            #[inline(always)]
            move |ar, [], [z]| {
                *z = (first + second) * *z - first * second * ar;
                []
            },
        );
        let [form] = engine.sweep(
            Product::Of(&self.a, &self.z),
            [(&self.z).into()],
            [Output::moving(r, &mut self.scratch)],
            #[inline(always)]
            |az, [z], [residual]| {
                let r = *residual;
                *residual -= az;
                [z * (r + *residual)]
            },
        );
        (&self.scratch, form)
    }

    /// Takes both steps from z. `form` is rᵀM⁻¹r.
    pub fn after_correction(
        &mut self,
        engine: &mut Engine,
        r: &Vector,
        form: f64,
        target: Target<'_>,
    ) {
        let [first, second] = self.weights;
        engine.sweep(
            Product::Of(&self.a, &self.z),
            [r.into()],
            [Output::moving(&self.z, &mut self.scratch)],
            #[inline(always)]
            move |az, [r], [z]| {
                *z += second * (r - az);
                []
            },
        );
        target.write(
            engine,
            form,
            Product::Of(&self.a, &self.scratch),
            [r.into(), (&self.scratch).into()],
            #[inline(always)]
            move |az, [r, z]| z + first * (r - az),
        );
    }
}
