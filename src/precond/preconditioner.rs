//! The interface through which the iterations use a preconditioner.

use super::{Definiteness, MultiPreconditioner, PrecondOutput};
use crate::{
    Error,
    kernel::{Engine, Vector},
    system::{Scaled, ScaledMatrix},
};

pub(crate) type Built = Result<Box<dyn ScaledPreconditioner>, Error>;

/// Builds a preconditioner from the entries of A.
#[derive(Clone, Copy)]
pub(crate) struct Builder {
    pub build: fn(&mut Engine, ScaledMatrix<'_>) -> Built,
}

/// An approximate inverse M⁻¹ of Â: linear, symmetric and positive definite.
pub(crate) trait ScaledPreconditioner: Send + Sync {
    /// Writes M⁻¹r to `output`, and returns rᵀM⁻¹r.
    fn apply(
        &mut self,
        engine: &mut Engine,
        a: &mut Scaled<'_>,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64;

    /// The same preconditioner for multivectors, if it can take them. A must not be distributed.
    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        None
    }

    /// The cost of an application, in the units of [`Sell::work`](crate::kernel::Sell::work).
    fn work(&self) -> usize;

    /// What the pivots have shown about A. None unless this is a Cholesky factor of the whole
    /// matrix.
    fn definiteness(&self) -> Option<Definiteness> {
        None
    }

    /// Follows new values more cheaply than [`update`](Self::update), and less well. Returns false,
    /// and changes nothing, if it cannot. Until the next update it takes no multivectors.
    fn refresh(&mut self, _engine: &mut Engine, _a: ScaledMatrix<'_>) -> bool {
        false
    }

    /// Recomputes the preconditioner for new values on the same pattern. After an error it is
    /// unchanged.
    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error>;
}
