//! The diagonal scaling S that turns A into Â = SAS, whose diagonal is at most about 1.
//!
//! With Jacobi, S = D^-½. Without, S is one power of two, which changes no rounding.

use super::{System, weights::Unscaling};
use crate::{
    Precond,
    kernel::{Engine, Reduction, Vector, scalar::power_of_two},
};

pub(crate) struct Scaling {
    /// The diagonal of S. It is zero for a zero row or an eliminated Dirichlet row, so the steps
    /// never change those unknowns.
    pub factors: Vector,
    /// A power of two in the middle of the factors' range.
    pub centre: f64,
    pub is_jacobi: bool,
}

impl Scaling {
    /// Jacobi scaling for this diagonal, which has no negative entry.
    pub(super) fn jacobi(engine: &mut Engine, diagonal: Vector) -> (Self, Unscaling) {
        let extremes = [Reduction::Min, Reduction::Max];
        let [least, most] = engine.reduce((diagonal.len(), 0), [], extremes, |rows, []| {
            let positive = diagonal[rows].iter().filter(|&&d| d > 0.0);
            positive.fold([f64::MAX, 0.0], |[least, most], &d| {
                [d.min(least), d.max(most)]
            })
        });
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
        let scaling = Self {
            factors,
            centre,
            is_jacobi: true,
        };
        if least == most {
            (scaling, Unscaling::Uniform(most * centre * centre))
        } else {
            (scaling, Unscaling::Each(weights))
        }
    }

    /// The name that a report gives this scaling when there is no other preconditioner.
    pub fn precond(&self) -> Precond {
        if self.is_jacobi {
            Precond::Jacobi
        } else {
            Precond::None
        }
    }

    /// The factor that turns a stepsize of the iteration into the user's, under this preconditioner.
    /// Any but none makes the stepsizes independent of A's units.
    pub fn step_unit(&self, precond: Precond) -> f64 {
        match precond {
            Precond::None => self.centre * self.centre,
            _ => 1.0,
        }
    }

    /// The scaling of `n` rows that brings the size `magnitude` to between 1 and 4.
    pub(super) fn uniform(n: usize, magnitude: f64) -> (Self, Unscaling) {
        let centre = if magnitude > 0.0 {
            1.0 / power_of_two(magnitude.sqrt())
        } else {
            1.0
        };
        let scaling = Self {
            factors: Vector::filled(n, centre),
            centre,
            is_jacobi: false,
        };
        (scaling, Unscaling::Uniform(1.0))
    }
}

/// The units in which one solve iterates, chosen so that its first residual is near 1.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    /// The weighted norm of a scaled gradient, times this, is the residual that the steps reduce.
    pub residual: f64,
    /// A scaled gradient, times this and the centre over S, is Ax − b.
    gradient: f64,
    /// A correction dx, times this and S, is the change of x.
    pub correction: f64,
}

impl Units {
    pub fn new(system: &System<'_>, residual: f64) -> Self {
        let gradient = power_of_two(residual / system.weights.largest());
        Self {
            residual: gradient * system.weights.largest(),
            gradient,
            correction: gradient * system.a.scaling.centre,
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
        let (per_unit, per_centre) = (1.0 / self.gradient, 1.0 / scaling.centre);
        engine.sweep_vectors(
            from,
            [(&scaling.factors).into()],
            [to.into()],
            #[inline(always)]
            move |g, [factor], [to]| {
                *to = (g * per_unit) * (factor * per_centre);
                []
            },
        );
    }
}
