//! A preconditioner for the free variables.
//!
//! It is built with the held variables scaled to zero rows. Masked on both sides, it stays positive
//! definite on any other face, so it is built again only when that is likely to pay.

use crate::{
    Error, Precond,
    kernel::{Output, Packed, Product, ScaledRows, Single, Vector},
    precond::{Inverse, Target},
    system::{ScaledMatrix, System},
    vocabulary::{attempt, ensure_memory},
};

/// A set-up costs about this many applications, so it serves as many before another face gets its own.
const LIFE: usize = 12;

pub(super) struct FaceInverse {
    pub precond: Precond,
    /// None before the first face, and if memory was short.
    inverse: Option<Box<dyn Inverse>>,
    /// The diagonal of S, with zeros for the variables that were held when `inverse` was built.
    factors: Vector,
    /// Whether `inverse` was built for another face than the current one.
    is_stale: bool,
    /// Whether a set-up has failed in this solve. Another would cost as much, and fail too.
    has_failed: bool,
    applications: usize,
    /// gᵀM⁻¹g of the last direction, or infinity at the start of a run.
    rho: f64,
    /// The gradient of the free variables, and zeros for the others.
    pub free_gradient: Vector,
}

impl FaceInverse {
    pub fn new(precond: Precond, n: usize) -> Result<Self, Error> {
        ensure_memory(2 * n * size_of::<f64>())?;
        Ok(Self {
            precond,
            inverse: None,
            factors: Vector::zeros(n),
            is_stale: false,
            has_failed: false,
            applications: 0,
            rho: f64::INFINITY,
            free_gradient: Vector::zeros(n),
        })
    }

    pub fn begin(&mut self) {
        self.has_failed = false;
    }

    /// Drops what was built, for when the values of A have changed.
    pub fn forget(&mut self) {
        self.inverse = None;
    }

    /// Whether a run should end just so that it is built again.
    pub fn is_overdue(&self) -> bool {
        self.is_stale && self.applications >= 2 * LIFE
    }

    /// Takes up the face of these `free` variables, and says whether it can serve there.
    pub fn enter(&mut self, system: &mut System<'_>, free: &Vector, g: &Vector) -> bool {
        if self.has_failed {
            return false;
        }
        let (engine, all_factors) = (&mut system.engine, &system.a.scaling.factors);
        let [changes] = engine.sweep(
            Product::Stored(free),
            [g.into(), (&self.factors).into(), all_factors.into()],
            [(&mut self.free_gradient).into()],
            #[inline(always)]
            |free, [g, old_factor, factor], [free_g]| {
                *free_g = free * g;
                [f64::from(free * factor != old_factor)]
            },
        );
        (self.is_stale, self.rho) = (changes > 0.0, f64::INFINITY);
        if self.inverse.is_none() || (self.is_stale && self.applications >= LIFE) {
            (self.inverse, self.is_stale, self.applications) = (None, false, 0);
            engine.scale(free, Output::moving(all_factors, &mut self.factors));
            self.inverse = attempt(|| self.build(system)).ok().flatten();
            self.has_failed = self.inverse.is_none();
        }
        self.inverse.is_some()
    }

    fn build(
        &self,
        System { engine, a, .. }: &mut System<'_>,
    ) -> Result<Option<Box<dyn Inverse>>, Error> {
        let Some((kind, whole)) = self.precond.kind().zip(a.matrix()) else {
            return Ok(None);
        };
        let (rows, factors) = (whole.rows, &self.factors);
        ensure_memory(Packed::most_bytes(rows.values.len()))?;
        let packed = &Packed::new::<Single>(engine, ScaledRows::symmetric(rows, factors, true));
        let face = ScaledMatrix {
            rows,
            factors,
            packed,
            ..whole
        };
        (kind.build)(engine, face).map(Some)
    }

    /// Turns `p` into the next direction of conjugate gradients. Returns gᵀM⁻¹g, if that is positive.
    pub fn conjugate(
        &mut self,
        system: &mut System<'_>,
        free: &Vector,
        p: &mut Vector,
    ) -> Option<f64> {
        let target = Target::conjugate(p, self.rho);
        self.rho = self
            .inverse
            .as_mut()?
            .apply(system, &self.free_gradient, target);
        self.applications += 1;
        // Its own held variables get zeros from it.
        if self.is_stale {
            system.engine.scale(free, p.into());
        }
        (self.rho > 0.0).then_some(self.rho)
    }
}
