//! Across ranks, each factorises the block of its own rows and columns.

use std::sync::Arc;

use super::{adapter::Cholesky, estimator::CholeskyEstimator};
use crate::{
    Error,
    cholesky::Symbolic,
    kernel::{Csr, CsrView, Double, Engine, ScaledCsr, Sell, Vector},
    precond::{Built, Cost, CostEstimator, PrecondOutput, Suitability, built_in::BuiltIn},
    system::ScaledMatrix,
};

pub(super) struct BlockCholesky(Cholesky);

impl BuiltIn for BlockCholesky {
    type Structure = Arc<Symbolic>;

    fn analyse(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Arc<Symbolic>, Error> {
        let block = own_block(a.rows);
        engine.alone(|engine, _| Symbolic::analyse(engine, block.rows()))
    }

    fn from_values(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        let block = own_block(a.rows);
        let rows = block.rows();
        engine.alone(|engine, _| {
            let packed = &Sell::new::<Double>(engine, ScaledCsr::symmetric(rows, a.factors, true));
            Cholesky::from_values(engine, symbolic, ScaledMatrix { rows, packed, ..a }).map(Self)
        })
    }

    fn apply(&mut self, engine: &mut Engine, r: &Vector, output: PrecondOutput<'_>) -> f64 {
        let (z, own_rz) = engine.alone(|engine, _| self.0.solve(engine, r));
        let [rz] = engine.comm().sum([own_rz]);
        output.copy_from(engine, rz, z);
        rz
    }

    fn work(&self) -> usize {
        self.0.work()
    }
}

#[derive(Default)]
pub(super) struct BlockCholeskyEstimator {
    own: CholeskyEstimator,
    block: Option<Csr>,
}

impl CostEstimator for BlockCholeskyEstimator {
    fn fit(&self) -> Suitability {
        Suitability::Blockwise
    }

    /// All ranks wait for the one with the dearest block.
    fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: f64,
    ) -> Result<Option<Cost>, Error> {
        let (comm, rows) = (
            a.rows.comm(),
            self.block.get_or_insert_with(|| own_block(a.rows)).rows(),
        );
        let count = comm.count() as f64;
        let own = engine.alone(|engine, _| {
            self.own
                .cost(engine, ScaledMatrix { rows, ..a }, ceiling / count)
        })?;
        let [set_up, per_distance] =
            comm.max(own.map_or([f64::INFINITY; 2], |own| [own.set_up, own.per_distance]));
        Ok(set_up.is_finite().then_some(Cost {
            set_up: count * set_up,
            per_distance: count * per_distance,
            per_iteration: 0.0,
        }))
    }

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
        self.block = None;
        (super::KIND.build)(engine, a)
    }
}

fn own_block(a: CsrView<'_>) -> Csr {
    let n = a.count();
    let mut block = Csr::with_capacity(n, n, a.values.len());
    (0..n).for_each(|i| block.push_row(a.entries(i).take_while(|&(j, _)| j < n)));
    block
}
