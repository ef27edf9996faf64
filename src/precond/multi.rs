//! Preconditioners that are applied to the eight columns of a multivector at once.

use crate::kernel::{COLUMNS, Engine, MultiProduct, MultiVector, Row};

pub(crate) trait MultiPreconditioner {
    /// Allocates the work vectors of [`apply_multi`](Self::apply_multi), unless it has them.
    fn reserve_multi(&mut self);

    /// Writes M⁻¹r to `output`, and returns rᵀM⁻¹r, for each column.
    fn apply_multi(&mut self, engine: &mut Engine, r: &MultiVector, output: MultiOutput<'_>)
    -> Row;
}

/// Like [`PrecondOutput`](super::PrecondOutput): z ← M⁻¹r + c·z, with a c for each column.
pub(crate) struct MultiOutput<'a> {
    pub z: &'a mut MultiVector,
    /// Gives c from rᵀM⁻¹r. Without it, the old entries of z are ignored, even if they are NaN.
    pub coefficients: Option<&'a dyn Fn(Row) -> Row>,
}

impl<'a> From<&'a mut MultiVector> for MultiOutput<'a> {
    fn from(z: &'a mut MultiVector) -> Self {
        Self {
            z,
            coefficients: None,
        }
    }
}

impl MultiOutput<'_> {
    /// Runs a preconditioner's last sweep, in which `entry` computes one entry of M⁻¹r.
    pub(super) fn write<const I: usize>(
        self,
        (engine, rz): (&mut Engine, Row),
        product: MultiProduct<'_>,
        inputs: [&MultiVector; I],
        entry: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy,
    ) {
        let c = self
            .coefficients
            .map_or([0.0; COLUMNS], |coefficients| coefficients(rz));
        engine.sweep_multi(
            (product, None),
            inputs,
            [self.z],
            #[inline(always)]
            move |at, inputs, [z]| {
                let old = if c[at.column] == 0.0 { 0.0 } else { *z };
                *z = entry(at.product, inputs) + c[at.column] * old;
                []
            },
        );
    }

    /// The last sweep of a preconditioner that has M⁻¹r in a multivector of its own.
    pub(super) fn copy_from(self, engine: &mut Engine, rz: Row, result: &MultiVector) {
        self.write(
            (engine, rz),
            MultiProduct::Stored(result),
            [],
            #[inline(always)]
            |entry, []| entry,
        );
    }
}
