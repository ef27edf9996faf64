//! The interface through which the selection asks what a preconditioner would cost.

use super::cost_model::{Cost, Suitability};
use crate::{
    Error,
    kernel::Engine,
    precond::{Builder, Built},
    system::ScaledMatrix,
};

/// The work that a preconditioner must beat, with its set-up and this reduction of the residual.
#[derive(Clone, Copy)]
pub(super) struct Ceiling {
    pub work: f64,
    pub log_reduction: f64,
}

impl Ceiling {
    pub fn of_set_up(work: f64) -> Self {
        Self {
            work,
            log_reduction: 0.0,
        }
    }
}

/// Estimates the cost of one preconditioner for one matrix. It also builds the preconditioner, so
/// that any analysis which the estimate needed is not repeated.
pub(super) trait CostEstimator: Send + Sync {
    fn suitability(&self) -> Suitability;

    /// The work that is not yet done. None if the preconditioner cannot be used, or is so unlikely
    /// to cost less than `ceiling` that a closer estimate would be wasted.
    fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: Ceiling,
    ) -> Result<Option<Cost>, Error>;

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built;
}

/// The estimator of a preconditioner whose cost follows from a formula.
pub(super) struct FormulaEstimator {
    builder: Builder,
    suitability: Suitability,
    cost: Cost,
}

impl FormulaEstimator {
    pub fn boxed(
        builder: Builder,
        (suitability, cost): (Suitability, Cost),
    ) -> Box<dyn CostEstimator> {
        Box::new(Self {
            builder,
            suitability,
            cost,
        })
    }
}

impl CostEstimator for FormulaEstimator {
    fn suitability(&self) -> Suitability {
        self.suitability
    }

    fn cost(
        &mut self,
        _: &mut Engine,
        _: ScaledMatrix<'_>,
        _: Ceiling,
    ) -> Result<Option<Cost>, Error> {
        Ok(Some(self.cost))
    }

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
        (self.builder.build)(engine, a)
    }
}
