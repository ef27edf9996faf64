//! Block Jacobi for a distributed matrix: each rank factorises its own diagonal block.

use std::sync::Arc;

use super::adapter::Cholesky;
use crate::{
    Error,
    cholesky::Symbolic,
    kernel::{Csr, CsrView, Double, Engine, ScaledCsr, Sell, Vector},
    precond::{PrecondOutput, built_in::BuiltIn},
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

/// The entries of `a` in this rank's own rows and columns.
pub(crate) fn own_block(a: CsrView<'_>) -> Csr {
    let n = a.count();
    let mut block = Csr::with_capacity(n, n, a.values.len());
    (0..n).for_each(|i| block.push_row(a.entries(i).take_while(|&(j, _)| j < n)));
    block
}
