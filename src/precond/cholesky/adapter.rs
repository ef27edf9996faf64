//! A Cholesky factor as a preconditioner: M = Â.

use std::sync::Arc;

use crate::{
    Error,
    cholesky::{Definiteness, Factor, Symbolic},
    kernel::{Engine, Vector},
    precond::{
        Built, PrecondOutput,
        built_in::{BuiltIn, build_on},
    },
    system::ScaledMatrix,
};

/// The work of the two triangular solves for each stored entry of L, and for each unknown, in the
/// units of `Sell::work`.
const WORK_PER_ENTRY: usize = 5;
const WORK_PER_UNKNOWN: usize = 150;

pub(crate) struct Cholesky {
    factor: Factor,
    z: Vector,
}

impl Cholesky {
    /// Factorises a matrix whose pattern has been analysed already.
    pub fn build_on(engine: &mut Engine, symbolic: Arc<Symbolic>, a: ScaledMatrix<'_>) -> Built {
        build_on::<Self>(engine, symbolic, a)
    }

    /// Computes z = Â⁻¹r, and returns it with rᵀz.
    pub(in crate::precond) fn solve(&mut self, engine: &mut Engine, r: &Vector) -> (&Vector, f64) {
        self.factor.solve(engine, r, &mut self.z);
        (&self.z, engine.serial_dot(r, &self.z))
    }
}

impl From<Factor> for Cholesky {
    fn from(factor: Factor) -> Self {
        Self {
            z: Vector::zeros(factor.dim()),
            factor,
        }
    }
}

impl BuiltIn for Cholesky {
    type Structure = Arc<Symbolic>;

    fn analyse(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Arc<Symbolic>, Error> {
        Symbolic::analyse(engine, a.rows)
    }

    fn from_values(
        engine: &mut Engine,
        symbolic: &Arc<Symbolic>,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error> {
        Factor::new(engine, symbolic, a).map(Self::from)
    }

    fn apply(&mut self, engine: &mut Engine, r: &Vector, output: PrecondOutput<'_>) -> f64 {
        let (z, rz) = self.solve(engine, r);
        output.copy_from(engine, rz, z);
        rz
    }

    fn work(&self) -> usize {
        WORK_PER_ENTRY * self.factor.stored_entries() + WORK_PER_UNKNOWN * self.factor.dim()
    }

    fn definiteness(&self) -> Option<Definiteness> {
        self.factor.definiteness()
    }
}
