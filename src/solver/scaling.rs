//! The diagonal scaling S that turns A into Â = SAS, whose diagonal is at most about 1.
//!
//! With Jacobi, S = D^-½. Without, S is one power of two, which changes no rounding.

use crate::{
    kernel::{Engine, Input, Product, Vector},
    scalar::power_of_two,
};

pub(crate) struct Scaling {
    /// The diagonal of S. Zero in a zero row of A, which the iteration then never touches.
    pub factors: Vector,
    /// A power of two in the middle of the factors' range.
    pub centre: f64,
    /// (centre/factor)², the weights that give a scaled gradient its unscaled norm.
    weights: Vector,
    is_uniform: bool,
    pub is_jacobi: bool,
}

impl Scaling {
    /// Jacobi scaling for this diagonal, which has no negative entry.
    pub fn jacobi(engine: &mut Engine, diagonal: Vector) -> Self {
        let (mut least, mut most) = (f64::MAX, 0.0_f64);
        let extremes = engine.tiles((diagonal.len(), 0), [], |rows, []| {
            let positive = diagonal[rows].iter().filter(|&&d| d > 0.0);
            positive.fold([f64::MAX, 0.0], |[least, most], &d| {
                [d.min(least), d.max(most)]
            })
        });
        for [tile_least, tile_most] in extremes {
            (least, most) = (least.min(tile_least), most.max(tile_most));
        }
        let middle = if most > 0.0 {
            least.sqrt() * most.sqrt()
        } else {
            1.0
        };
        let centre = power_of_two(1.0 / middle.sqrt());
        let (mut factors, mut weights) = (Vector::zeros(diagonal.len()), diagonal);
        engine.update(
            [&mut factors, &mut weights],
            #[inline(always)]
            |_, [factors, weights]| {
                for (factor, weight) in factors.iter_mut().zip(weights) {
                    let d = if *weight > 0.0 { *weight } else { most };
                    let inverse_root = 1.0 / d.sqrt();
                    *factor = if *weight > 0.0 { inverse_root } else { 0.0 };
                    *weight = d * centre * centre;
                }
            },
        );
        Self {
            factors,
            centre,
            weights,
            is_uniform: least == most,
            is_jacobi: true,
        }
    }

    /// The scaling of `n` rows that brings the size `magnitude` to between 1 and 4.
    pub fn uniform(n: usize, magnitude: f64) -> Self {
        let centre = if magnitude > 0.0 {
            1.0 / power_of_two(magnitude.sqrt())
        } else {
            1.0
        };
        Self {
            factors: Vector::filled(n, centre),
            centre,
            weights: Vector::filled(n, 1.0),
            is_uniform: true,
            is_jacobi: false,
        }
    }

    pub fn weights(&self) -> Input<'_> {
        if self.is_uniform {
            Input::uniform(&self.weights)
        } else {
            (&self.weights).into()
        }
    }
}

/// The units in which one solve iterates, chosen so that its first residual is near 1.
#[derive(Clone, Copy)]
pub(super) struct Units {
    /// A scaled gradient's weighted norm, times this, is ‖b − Ax‖.
    pub residual: f64,
    /// A correction y, times this and S, is a change of x.
    pub correction: f64,
}

impl Units {
    pub fn new(scaling: &Scaling, residual: f64) -> Self {
        let residual = power_of_two(residual);
        Self {
            residual,
            correction: residual * scaling.centre,
        }
    }

    /// Writes the scaled form of the gradient `from` to `to`.
    pub fn scale_gradient(
        self,
        engine: &mut Engine,
        scaling: &Scaling,
        from: &Vector,
        to: &mut Vector,
    ) {
        let (per_residual, per_centre) = (1.0 / self.residual, 1.0 / scaling.centre);
        engine.sweep(
            Product::Stored(from),
            [(&scaling.factors).into()],
            [to.into()],
            #[inline(always)]
            move |g, [factor], [to]| {
                *to = (g * per_residual) * (factor * per_centre);
                []
            },
        );
    }
}
