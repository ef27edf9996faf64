//! A as it was given → checked → scaled → packed, and the true residual.

mod check;
mod region;
mod scaled;
mod scaling;
mod verify;

pub(crate) use self::{
    region::{Everywhere, Region},
    scaled::{Scaled, ScaledMatrix},
    scaling::{Scaling, Units, Weights},
    verify::{Goal, Verdict},
};
use crate::{
    Error,
    kernel::{Engine, Vector},
    operator::Source,
};

/// What every loop works with.
pub(crate) struct System<'a> {
    pub engine: Engine,
    pub a: Scaled<'a>,
    pub weights: Weights,
}

impl<'a> System<'a> {
    /// Checks, scales and packs. `scratch` is overwritten.
    pub fn new(
        mut engine: Engine,
        source: Source<'a>,
        jacobi: bool,
        scratch: [&mut Vector; 2],
    ) -> Result<Self, Error> {
        let (a, weights) = match source {
            Source::Matrix(given) => Scaled::from_matrix(&mut engine, given, jacobi, scratch)?,
            Source::Operator(given) => Scaled::from_operator(&mut engine, given, jacobi)?,
        };
        Ok(Self { engine, a, weights })
    }

    /// Loads new values on the same pattern, once `follow` has rebuilt whatever depends on them.
    /// After an error nothing has changed.
    pub fn update_values(
        &mut self,
        values: &[f64],
        scratch: [&mut Vector; 2],
        follow: impl FnOnce(&mut Engine, ScaledMatrix<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.weights = self
            .a
            .update_values(&mut self.engine, values, scratch, follow)?;
        Ok(())
    }
}
