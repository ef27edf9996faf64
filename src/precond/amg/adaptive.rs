//! Finds what has become of the constant in a diffusion whose unknowns were scaled, as those of a
//! normalised Laplacian or an equilibrated matrix were.

use super::{coarsening::Level, smoothing::SpectralBound};
use crate::{
    kernel::{Engine, Output, Product, Vector},
    system::ScaledMatrix,
};

const SWEEPS: usize = 24;
/// On a small floating piece the vector is null to any number of digits. Dividing by its energy
/// would blow up the transfers' rounding, so up to this many times the rounding counts as none.
pub(super) const ROUNDING_MARGIN: f64 = 1e5;

/// A positive vector that Â nearly annihilates, by Jacobi steps on Âu = 0. It need only be right
/// along strong couplings, since aggregates follow no others.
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
