//! What a preconditioner has to offer.

use super::{Cost, Definiteness, MatrixStatistics, PrecondOutput, Suitability};
use crate::{
    Error,
    kernel::{Engine, Vector},
    system::{Scaled, ScaledMatrix},
};

pub(crate) type Built = Result<Box<dyn ScaledPreconditioner>, Error>;

/// How to make a preconditioner from the entries of A.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub build: fn(&mut Engine, ScaledMatrix<'_>) -> Built,
    pub estimator: fn(ScaledMatrix<'_>, MatrixStatistics) -> Box<dyn CostEstimator>,
}

/// A preconditioner that could be built for a matrix, and what that would cost.
pub(crate) trait CostEstimator: Send {
    fn fit(&self) -> Suitability;

    /// What is still to pay. None if it is out of the question, or so unlikely to come below the
    /// `ceiling` that finding out would be a waste.
    fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: f64,
    ) -> Result<Option<Cost>, Error>;

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built;
}

/// The offer of a preconditioner whose price follows from a formula.
pub(super) struct FormulaEstimator(pub Kind, pub Suitability, pub Cost);

impl CostEstimator for FormulaEstimator {
    fn fit(&self) -> Suitability {
        self.1
    }

    fn cost(&mut self, _: &mut Engine, _: ScaledMatrix<'_>, _: f64) -> Result<Option<Cost>, Error> {
        Ok(Some(self.2))
    }

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
        (self.0.build)(engine, a)
    }
}

/// An approximate inverse M⁻¹ of Â: linear, symmetric and positive definite.
pub(crate) trait ScaledPreconditioner: Send {
    /// Writes M⁻¹r to `output`, and returns rᵀM⁻¹r.
    fn apply(
        &mut self,
        engine: &mut Engine,
        a: &mut Scaled<'_>,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64;

    /// The cost of an application, in the units of [`Sell::work`](crate::kernel::Sell::work).
    fn work(&self) -> usize;

    /// None unless it is a factor of the whole matrix.
    fn definiteness(&self) -> Option<Definiteness> {
        None
    }

    /// Follows new values on the same pattern. After an error nothing has changed.
    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error>;
}
