//! The last sweep of a preconditioner.

use crate::kernel::{Engine, Input, Product, Vector};

/// Where M⁻¹r goes. A preconditioner knows rᵀM⁻¹r before its last sweep, so that sweep can make
/// the next direction of conjugate gradients as well.
pub(crate) struct Target<'a> {
    vector: &'a mut Vector,
    last_form: f64,
}

impl<'a> Target<'a> {
    /// `p` becomes M⁻¹r + βp, where β is rᵀM⁻¹r over its value in the step before.
    pub fn conjugate(p: &'a mut Vector, last_form: f64) -> Self {
        Self {
            vector: p,
            last_form,
        }
    }

    /// The last sweep, in which `entry` gives an entry of M⁻¹r. `form` is rᵀM⁻¹r.
    pub(super) fn write<const I: usize>(
        self,
        engine: &mut Engine,
        form: f64,
        product: Product<'_>,
        inputs: [Input<'_>; I],
        entry: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy,
    ) {
        let (beta, overwrites) = (form / self.last_form, self.last_form == f64::INFINITY);
        engine.sweep(
            product,
            inputs,
            [self.vector.into()],
            #[inline(always)]
            move |product, inputs, [p]| {
                *p = entry(product, inputs) + if overwrites { 0.0 } else { beta * *p };
                []
            },
        );
    }

    pub(super) fn copy_from(self, engine: &mut Engine, form: f64, z: &Vector) {
        self.write(
            engine,
            form,
            Product::Stored(z),
            [],
            #[inline(always)]
            |z, []| z,
        );
    }
}

impl<'a> From<&'a mut Vector> for Target<'a> {
    /// `z` becomes M⁻¹r.
    fn from(z: &'a mut Vector) -> Self {
        Self::conjugate(z, f64::INFINITY)
    }
}
