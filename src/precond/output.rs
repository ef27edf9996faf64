//! Where a preconditioner writes its result.

use crate::kernel::{Engine, Input, Product, Vector};

/// A vector z, and how a preconditioner updates it: z ← M⁻¹r, or z ← M⁻¹r + c·z.
///
/// Every preconditioner knows rᵀM⁻¹r before its last sweep. So c may depend on that number, and
/// the update still needs no pass over memory of its own.
pub(crate) struct PrecondOutput<'a> {
    z: &'a mut Vector,
    /// Gives c from rᵀM⁻¹r. Without it, the old entries of z are ignored, even if they are NaN.
    coefficient: Option<&'a dyn Fn(f64) -> f64>,
}

impl<'a> From<&'a mut Vector> for PrecondOutput<'a> {
    /// z ← M⁻¹r.
    fn from(z: &'a mut Vector) -> Self {
        Self {
            z,
            coefficient: None,
        }
    }
}

impl<'a> PrecondOutput<'a> {
    /// z ← M⁻¹r + c·z, where c = `coefficient`(rᵀM⁻¹r).
    pub fn accumulate(z: &'a mut Vector, coefficient: &'a dyn Fn(f64) -> f64) -> Self {
        Self {
            z,
            coefficient: Some(coefficient),
        }
    }

    /// Runs a preconditioner's last sweep, in which `entry` computes one entry of M⁻¹r.
    /// `rz` is rᵀM⁻¹r.
    pub(super) fn write<const I: usize>(
        self,
        engine: &mut Engine,
        rz: f64,
        product: Product<'_>,
        inputs: [Input<'_>; I],
        entry: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy,
    ) {
        let overwrites = self.coefficient.is_none();
        let c = self.coefficient.map_or(0.0, |coefficient| coefficient(rz));
        engine.sweep(
            product,
            inputs,
            [self.z.into()],
            #[inline(always)]
            move |product, inputs, [z]| {
                *z = entry(product, inputs) + if overwrites { 0.0 } else { c * *z };
                []
            },
        );
    }

    /// The last sweep of a preconditioner that has M⁻¹r in a vector of its own.
    pub(super) fn copy_from(self, engine: &mut Engine, rz: f64, result: &Vector) {
        self.write(
            engine,
            rz,
            Product::Stored(result),
            [],
            #[inline(always)]
            |entry, []| entry,
        );
    }
}
