//! What the selection needs for a matrix that is distributed over ranks.
//!
//! All ranks must make the same choice, so they decide on global sums and share their errors.

use super::{
    cholesky_estimator::CholeskyEstimator,
    cost_model::{Cost, Suitability},
    estimator::{Ceiling, CostEstimator},
};
use crate::{
    Error,
    kernel::{Csr, Engine},
    precond::{Built, CHOLESKY, own_block},
    system::ScaledMatrix,
    vocabulary::collective_attempt,
};

/// Runs a `set_up` on `a`. If it fails on one rank, it fails on all.
pub(super) fn attempt_on<T>(
    a: ScaledMatrix<'_>,
    set_up: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    collective_attempt(a.rows.comm(), set_up)
}

/// The sum of each rank's `own_work` on `a`.
pub(super) fn total_work(a: ScaledMatrix<'_>, own_work: f64) -> f64 {
    a.rows.comm().sum([own_work])[0]
}

/// The estimator of the whole factor, or of block Jacobi if `a` is distributed.
pub(super) fn factor_estimator(a: ScaledMatrix<'_>) -> Box<dyn CostEstimator> {
    match a.rows.halo {
        None => Box::new(CholeskyEstimator::default()),
        Some(_) => Box::new(BlockCholeskyEstimator::default()),
    }
}

#[derive(Default)]
struct BlockCholeskyEstimator {
    own: CholeskyEstimator,
    block: Option<Csr>,
}

impl CostEstimator for BlockCholeskyEstimator {
    fn suitability(&self) -> Suitability {
        Suitability::Blockwise
    }

    /// The cost is that of the most expensive block, because all ranks wait for it.
    fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: Ceiling,
    ) -> Result<Option<Cost>, Error> {
        let (comm, rows) = (
            a.rows.comm(),
            self.block.get_or_insert_with(|| own_block(a.rows)).rows(),
        );
        let count = comm.count() as f64;
        let own = engine.alone(|engine, _| {
            self.own.cost(
                engine,
                ScaledMatrix { rows, ..a },
                Ceiling {
                    work: ceiling.work / count,
                    ..ceiling
                },
            )
        })?;
        let [set_up, per_log_reduction] = comm.max(own.map_or([f64::INFINITY; 2], |own| {
            [own.set_up, own.per_log_reduction]
        }));
        Ok(set_up.is_finite().then_some(Cost {
            set_up: count * set_up,
            per_log_reduction: count * per_log_reduction,
            per_present_iteration: 0.0,
        }))
    }

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
        self.block = None;
        (CHOLESKY.build)(engine, a)
    }
}
