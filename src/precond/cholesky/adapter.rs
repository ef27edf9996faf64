//! A Cholesky factor as a preconditioner: M = Â.

use std::sync::Arc;

use crate::{
    Error,
    cholesky::{Definiteness, Factor, Symbolic},
    kernel::{Engine, MultiProduct, MultiVector, Row, Vector},
    precond::{
        Built, MultiOutput, MultiPreconditioner, PrecondOutput,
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

    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        Some(self)
    }

    fn work(&self) -> usize {
        WORK_PER_ENTRY * self.factor.stored_entries() + WORK_PER_UNKNOWN * self.factor.dim()
    }

    fn definiteness(&self) -> Option<Definiteness> {
        self.factor.definiteness()
    }
}

impl MultiPreconditioner for Cholesky {
    fn reserve_multi(&mut self) {
        self.factor.reserve_multi();
    }

    /// No iteration accumulates its result, since one application is the whole solve.
    fn apply_multi(
        &mut self,
        engine: &mut Engine,
        r: &MultiVector,
        output: MultiOutput<'_>,
    ) -> Row {
        assert!(output.coefficients.is_none());
        self.factor.solve_multi(engine, r, output.z);
        let [rz] = engine.sweep_multi(
            (MultiProduct::Stored(r), None),
            [output.z],
            [],
            #[inline(always)]
            |r, [z], []| [r.product * z],
        );
        rz
    }
}
