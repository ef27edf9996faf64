//! The null vectors that a factor's pivots reveal.
//!
//! With a null pivot replaced by 1, a solve would amplify the component of r along its null vector
//! by about n. So with N an orthonormal basis of the null space, a solve computes
//!
//! ```text
//! z = (I − NNᵀ)(LLᵀ)⁻¹(I − NNᵀ)r + NNᵀr
//! ```
//!
//! This keeps x from growing suddenly when b is outside the range of A.

use super::triangular::LowerFactor;
use crate::kernel::{Buffer, Engine, checkpoint};

/// Enough for the rigid-body modes of two bodies. More would cost as much as the factor.
pub(super) const MAX_VECTORS: usize = 12;

/// An orthonormal basis, in the factor's order.
pub(super) struct NullSpace(Vec<Buffer<f64>>);

impl NullSpace {
    pub fn unknown() -> Self {
        Self(Vec::new())
    }

    /// The span of the directions of the null pivots in these `columns`. It is left empty if there
    /// are too many.
    pub fn of(engine: &mut Engine, lower: &mut LowerFactor, columns: &[usize]) -> Self {
        let mut space = Self::unknown();
        if columns.len() > MAX_VECTORS {
            return space;
        }
        for &column in columns {
            checkpoint();
            let mut vector = lower.direction(engine, column);
            // Gram-Schmidt runs twice, because the directions may be nearly parallel.
            for _ in 0..2 {
                space.replace_part(engine, &mut vector, [0.0; MAX_VECTORS]);
            }
            let length = engine.norm(&vector);
            if length.is_normal() {
                vector.iter_mut().for_each(|entry| *entry /= length);
                space.0.push(vector);
            }
        }
        space
    }

    /// Applies `solve` to the part of `z` that is orthogonal to the null space, and keeps the rest
    /// of `z`.
    pub fn around(
        &self,
        engine: &mut Engine,
        z: &mut [f64],
        solve: impl FnOnce(&mut Engine, &mut [f64]),
    ) {
        let part = self.replace_part(engine, z, [0.0; MAX_VECTORS]);
        solve(engine, z);
        self.replace_part(engine, z, part);
    }

    /// Gives `z` these coordinates along the basis, and returns those that it had.
    fn replace_part(
        &self,
        engine: &Engine,
        z: &mut [f64],
        mut coordinates: [f64; MAX_VECTORS],
    ) -> [f64; MAX_VECTORS] {
        for (vector, coordinate) in self.0.iter().zip(&mut coordinates) {
            let old = engine.serial_dot(vector, z);
            let change = std::mem::replace(coordinate, old) - old;
            z.iter_mut()
                .zip(vector)
                .for_each(|(z, entry)| *z += change * entry);
        }
        coordinates
    }
}
