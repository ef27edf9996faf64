//! Across ranks, each factorises the block of its own rows and columns.

use super::{estimator::CholeskyEstimator, factor::Cholesky};
use crate::{
    Error,
    kernel::{Csr, CsrView, Double, Engine, ScaledCsr, Sell, Vector},
    precond::{Built, Cost, CostEstimator, PrecondOutput, ScaledPreconditioner, Suitability},
    system::{Scaled, ScaledMatrix},
};

pub(super) struct Block {
    factor: Cholesky,
    z: Vector,
}

impl Block {
    pub fn new(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self, Error> {
        Ok(Self {
            factor: on_block(engine, a, Cholesky::analysed)?,
            z: Vector::zeros(a.rows.count()),
        })
    }
}

impl ScaledPreconditioner for Block {
    fn apply(
        &mut self,
        engine: &mut Engine,
        _: &mut Scaled<'_>,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64 {
        let [form] = engine
            .alone(|engine, comm| comm.sum([self.factor.solve(engine, r, (&mut self.z).into())]));
        output.copy_from(engine, form, &self.z);
        form
    }

    fn work(&self) -> usize {
        self.factor.work()
    }

    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        let factor = on_block(engine, a, |engine, block| {
            self.factor.refactorised(engine, block)
        })?;
        engine.comm().check_no_rank_failed();
        self.factor = factor;
        Ok(())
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
        Ok(Box::new(Block::new(engine, a)?))
    }
}

fn on_block<T>(
    engine: &mut Engine,
    a: ScaledMatrix<'_>,
    work: impl FnOnce(&mut Engine, ScaledMatrix<'_>) -> T,
) -> T {
    let block = own_block(a.rows);
    let rows = block.rows();
    engine.alone(|engine, _| {
        let packed = &Sell::new::<Double>(engine, ScaledCsr::symmetric(rows, a.factors, true));
        work(engine, ScaledMatrix { rows, packed, ..a })
    })
}

fn own_block(a: CsrView<'_>) -> Csr {
    let n = a.count();
    let mut block = Csr::with_capacity(n, n, a.values.len());
    (0..n).for_each(|i| block.push_row(a.entries(i).take_while(|&(j, _)| j < n)));
    block
}
