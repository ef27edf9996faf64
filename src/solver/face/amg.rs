//! Multigrid for the free variables.
//!
//! It is built with the held variables scaled to zero rows. Masked on both sides, it stays positive
//! definite on any other face, so it is built again only when that is likely to pay.

use crate::{
    error::ensure_memory,
    kernel::{Engine, Output, Packed, Product, ScaledRows, Single, Vector},
    precond::{Amg, ScaledMatrix, Target},
    solver::space::Space,
};

/// A hierarchy costs about this many cycles, so it serves as many before another face gets its own.
const LIFE: usize = 12;

pub(in crate::solver) struct FaceAmg {
    /// None before the first face, and if memory was short.
    amg: Option<Amg>,
    /// The diagonal of S, with zeros for the variables that were held when `amg` was built.
    factors: Vector,
    /// Whether `amg` was built for another face than the current one.
    is_stale: bool,
    cycles: usize,
    /// gᵀM⁻¹g of the last direction, or infinity at the start of a run.
    rho: f64,
    /// The gradient of the free variables, and zeros for the others.
    pub free_gradient: Vector,
}

impl FaceAmg {
    pub fn new(n: usize) -> Self {
        Self {
            amg: None,
            factors: Vector::zeros(n),
            is_stale: false,
            cycles: 0,
            rho: f64::INFINITY,
            free_gradient: Vector::zeros(n),
        }
    }

    /// Drops the hierarchy, for when the values of A have changed.
    pub fn forget(&mut self) {
        self.amg = None;
    }

    /// Whether a run should end just so that the hierarchy is built again.
    pub fn is_overdue(&self) -> bool {
        self.is_stale && self.cycles >= 2 * LIFE
    }

    /// Takes up the face whose mask is the space's `z`, and says whether there is a hierarchy.
    pub fn enter(&mut self, space: &mut Space<'_>) -> bool {
        let Space {
            engine,
            system,
            scaling,
            g,
            z,
            ..
        } = space;
        let [changes] = engine.sweep(
            Product::Stored(z),
            [
                (&*g).into(),
                (&self.factors).into(),
                (&scaling.factors).into(),
            ],
            [(&mut self.free_gradient).into()],
            #[inline(always)]
            |free, [g, old_factor, factor], [free_g]| {
                *free_g = free * g;
                [f64::from(free * factor != old_factor)]
            },
        );
        (self.is_stale, self.rho) = (changes > 0.0, f64::INFINITY);
        if self.amg.is_none() || (self.is_stale && self.cycles >= LIFE) {
            (self.amg, self.is_stale, self.cycles) = (None, false, 0);
            engine.scale(z, Output::moving(&scaling.factors, &mut self.factors));
            self.amg = system.matrix(scaling).and_then(|a| self.build(engine, a));
        }
        self.amg.is_some()
    }

    fn build(&self, engine: &mut Engine, whole: ScaledMatrix<'_>) -> Option<Amg> {
        let (rows, factors) = (whole.rows, &self.factors);
        ensure_memory(Packed::most_bytes(rows.values.len())).ok()?;
        let packed = &Packed::new::<Single>(engine, ScaledRows::symmetric(rows, factors, true));
        Amg::new(
            engine,
            ScaledMatrix {
                rows,
                factors,
                packed,
            },
            None,
        )
        .ok()
    }

    /// Turns the space's `p` into the next direction of conjugate gradients. Returns gᵀM⁻¹g, if
    /// that is positive.
    pub fn conjugate(&mut self, space: &mut Space<'_>) -> Option<f64> {
        let Space { engine, p, z, .. } = space;
        let target = Target::conjugate(p, self.rho);
        self.rho = self
            .amg
            .as_mut()?
            .apply(engine, &self.free_gradient, target);
        self.cycles += 1;
        // A hierarchy's own held variables get zeros from it.
        if self.is_stale {
            engine.scale(z, p.into());
        }
        (self.rho > 0.0).then_some(self.rho)
    }
}
