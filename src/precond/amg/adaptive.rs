//! Estimates the near-null vector of a diffusion problem whose unknowns were scaled, such as a
//! normalised Laplacian or an equilibrated matrix.
//!
//! Scaling changes that vector from the constant into an unknown positive one. It is estimated by
//! Jacobi steps on Âu = 0, as in adaptive smoothed aggregation. On rough coefficients, a solve
//! still needs up to three times the iterations of the unscaled matrix.
//!
//! Source: Brezina, Falgout, MacLachlan, Manteuffel, McCormick and Ruge, "Adaptive smoothed
//! aggregation (αSA)", SIAM J. Sci. Comput. 25 (2004).

use super::{coarsening::Level, smoothing::SpectralBound};
use crate::{
    kernel::{Engine, Output, Product, Vector},
    system::ScaledMatrix,
};

/// The number of Jacobi steps. Each costs a product with Â.
const SWEEPS: usize = 24;
/// On a small singular component, the estimate becomes a null vector to any number of digits.
/// Dividing by its energy uᵀÂu would amplify the rounding errors of the transfers. So an energy of
/// up to this many times the rounding error counts as zero.
pub(super) const ROUNDING_MARGIN: f64 = 1e5;

/// Returns a positive u with Âu ≈ 0, by the steps u ← max(u − ωÂu, u/2) from u = 1. It need only be
/// accurate along strong couplings, since aggregates follow no others.
pub(super) fn near_null(engine: &mut Engine, a: ScaledMatrix<'_>) -> Vector {
    let level = Level {
        rows: a.rows,
        factors: a.factors,
    };
    let weight = SpectralBound::of(engine, level, a.packed, false).jacobi_weight();
    let (mut u, mut next) = (
        Vector::filled(a.rows.count(), 1.0),
        Vector::zeros(a.rows.count()),
    );
    for _ in 0..SWEEPS {
        engine.sweep(
            Product::Of(a.packed, &u),
            [],
            [Output::moving(&u, &mut next)],
            #[inline(always)]
            move |au, [], [u]| {
                let (stepped, least) = (*u - weight * au, 0.5 * *u);
                *u = if stepped > least { stepped } else { least };
                []
            },
        );
        std::mem::swap(&mut u, &mut next);
    }
    u
}
