//! What a preconditioner has to offer.

use super::{Nature, Price, Target};
use crate::{
    Error,
    kernel::{Engine, Vector},
    system::{ScaledMatrix, System},
};

type Built = Result<Box<dyn Inverse>, Error>;

/// How to make a preconditioner from the entries of A.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub build: fn(&mut Engine, ScaledMatrix<'_>) -> Built,
    pub price: fn(ScaledMatrix<'_>, Nature) -> Price,
}

/// An approximate inverse M⁻¹ of Â: linear, symmetric and positive definite.
pub(crate) trait Inverse: Send {
    /// Sends M⁻¹r to `target`, and returns rᵀM⁻¹r.
    fn apply(&mut self, system: &mut System<'_>, r: &Vector, target: Target<'_>) -> f64;

    /// The cost of an application, in the units of [`Packed::work`](crate::kernel::Packed::work).
    fn work(&self) -> usize;

    /// Follows new values on the same pattern. After an error nothing has changed.
    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error>;
}
