//! The three phases of a built-in preconditioner: structure, values, application.

use super::{Built, Definiteness, MultiPreconditioner, PrecondOutput, ScaledPreconditioner};
use crate::{
    Error,
    kernel::{Engine, Vector},
    system::{Scaled, ScaledMatrix},
};

/// A preconditioner that is computed from the entries of A.
pub(super) trait BuiltIn: Sized + Send + Sync + 'static {
    /// What is computed once, and serves all matrices with the same pattern.
    type Structure: Send + Sync;

    /// The symbolic phase.
    fn analyse(engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<Self::Structure, Error>;

    /// The numeric phase, which runs again whenever the values of A change.
    fn from_values(
        engine: &mut Engine,
        structure: &Self::Structure,
        a: ScaledMatrix<'_>,
    ) -> Result<Self, Error>;

    /// See [`ScaledPreconditioner::refresh`].
    fn refresh(&mut self, _engine: &mut Engine, _a: ScaledMatrix<'_>) -> bool {
        false
    }

    /// Writes M⁻¹r to `output`, and returns rᵀM⁻¹r.
    fn apply(&mut self, engine: &mut Engine, r: &Vector, output: PrecondOutput<'_>) -> f64;

    /// See [`ScaledPreconditioner::multi`].
    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        None
    }

    /// See [`ScaledPreconditioner::work`].
    fn work(&self) -> usize;

    /// See [`ScaledPreconditioner::definiteness`].
    fn definiteness(&self) -> Option<Definiteness> {
        None
    }
}

/// Runs the symbolic and the numeric phase.
pub(super) fn build<P: BuiltIn>(engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
    let structure = P::analyse(engine, a)?;
    build_on::<P>(engine, structure, a)
}

/// Runs the numeric phase on a `structure` that is known already.
pub(super) fn build_on<P: BuiltIn>(
    engine: &mut Engine,
    structure: P::Structure,
    a: ScaledMatrix<'_>,
) -> Built {
    let numeric = P::from_values(engine, &structure, a)?;
    Ok(Box::new(Updatable { structure, numeric }))
}

/// A preconditioner together with the structure from which new values rebuild it.
struct Updatable<P: BuiltIn> {
    structure: P::Structure,
    numeric: P,
}

impl<P: BuiltIn> ScaledPreconditioner for Updatable<P> {
    fn apply(
        &mut self,
        engine: &mut Engine,
        _: &mut Scaled<'_>,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64 {
        self.numeric.apply(engine, r, output)
    }

    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        self.numeric.multi()
    }

    fn work(&self) -> usize {
        self.numeric.work()
    }

    fn definiteness(&self) -> Option<Definiteness> {
        self.numeric.definiteness()
    }

    fn refresh(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> bool {
        self.numeric.refresh(engine, a)
    }

    fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        let numeric = P::from_values(engine, &self.structure, a)?;
        engine.comm().check_no_rank_failed();
        self.numeric = numeric;
        Ok(())
    }
}
