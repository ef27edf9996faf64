//! The search direction of a step, and its product with Â.

use crate::{
    kernel::{Engine, Vector},
    step::Moments,
    system::System,
};

pub(crate) struct SearchLine {
    /// The search direction.
    pub p: Vector,
    /// Âp. It is valid only during a step.
    pub ap: Vector,
}

impl SearchLine {
    pub fn new(engine: &mut Engine, n: usize) -> Self {
        let [p, ap] = engine.zeros(n);
        Self { p, ap }
    }

    /// Computes Âp, and returns pᵀÂp and pᵀp.
    pub fn multiply(&mut self, System { engine, a, .. }: &mut System<'_>) -> [f64; 2] {
        let product = a.times(engine, &self.p);
        engine.sweep(
            product,
            [(&self.p).into()],
            [(&mut self.ap).into()],
            #[inline(always)]
            |product, [p], [ap]| {
                *ap = product;
                [p * product, p * p]
            },
        )
    }

    /// Sets p = `end` − `dx` and computes Âp. Returns gᵀp and pᵀÂp, where `g` is the gradient at
    /// `dx`.
    pub fn point_towards(
        &mut self,
        system: &mut System<'_>,
        g: &Vector,
        dx: &Vector,
        end: &Vector,
    ) -> [f64; 2] {
        let [slope] = system.engine.sweep_vectors(
            g,
            [dx.into(), end.into()],
            [(&mut self.p).into()],
            #[inline(always)]
            |g, [dx, end], [p]| {
                *p = end - dx;
                [g * *p]
            },
        );
        let [curvature, _] = self.multiply(system);
        [slope, curvature]
    }
}

/// Sets `av` = Â·`v`, and returns vᵀv, vᵀÂv and ‖Âv‖².
pub(super) fn moments(
    System { engine, a, .. }: &mut System<'_>,
    v: &Vector,
    av: &mut Vector,
) -> Moments {
    let product = a.times(engine, v);
    let [c0, c1, c2] = engine.sweep(
        product,
        [v.into()],
        [av.into()],
        #[inline(always)]
        |product, [v], [av]| {
            *av = product;
            [v * v, v * product, product * product]
        },
    );
    Moments { c0, c1, c2 }
}
