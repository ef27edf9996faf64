//! Estimates a level's largest eigenvalue, from which the smoothers take their weights.

use crate::{
    kernel::{Engine, Reduction, Sell},
    lanczos::Lanczos,
    precond::amg::coarsening::Level,
};

/// A smoother needs only a rough estimate, and each step costs a product.
const LANCZOS_STEPS: usize = 8;
/// Lanczos approaches the largest eigenvalue from below, so its estimate is raised by this factor.
const SAFETY_FACTOR: f64 = 1.05;
/// Gershgorin's bound is used if it is at most this, which it is for a diagonally dominant matrix.
const DOMINANT: f64 = 2.02;

#[derive(Clone, Copy)]
pub(in super::super) struct SpectralBound {
    /// An estimate of Â's largest eigenvalue.
    pub largest: f64,
    /// An estimate that is unlikely to be too small.
    pub upper_bound: f64,
}

impl SpectralBound {
    /// `is_dominant` says whether the level is likely to be diagonally dominant.
    pub fn of(engine: &mut Engine, level: Level<'_>, packed: &Sell, is_dominant: bool) -> Self {
        if is_dominant && let Some(upper_bound) = gershgorin_bound(engine, level) {
            return Self {
                largest: upper_bound,
                upper_bound,
            };
        }
        let mut lanczos = Lanczos::new(engine, level.rows.count());
        for _ in 0..LANCZOS_STEPS {
            lanczos.step(engine, |engine, v, product| {
                engine.multiply(packed, v, product)
            });
        }
        let largest = lanczos.largest();
        Self {
            largest,
            upper_bound: SAFETY_FACTOR * largest,
        }
    }

    /// The weight that best damps the upper three quarters of the spectrum. It amplifies no
    /// eigenvalue up to 1.25·`upper_bound`.
    pub fn jacobi_weight(self) -> f64 {
        1.6 / self.upper_bound
    }
}

/// Gershgorin's bound on Â's eigenvalues, or None unless A is nearly diagonally dominant. For such
/// a matrix it is nearly as good as Lanczos's estimate, and takes only one pass.
fn gershgorin_bound(engine: &mut Engine, Level { rows: a, factors }: Level<'_>) -> Option<f64> {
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
