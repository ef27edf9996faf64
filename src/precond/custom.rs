//! A user's own preconditioner.

use super::{PrecondOutput, ScaledPreconditioner};
use crate::{
    Error,
    kernel::{Engine, Exclusive, Vector, with_host_fenv},
    system::{Scaled, ScaledMatrix},
    vocabulary::ensure_memory,
};

/// An approximate inverse M⁻¹ of A, which must be linear, symmetric and positive definite.
///
/// The solver calls it on the thread that called the solver. Closures implement it.
pub trait Preconditioner {
    /// Overwrites `z` with M⁻¹·`r`.
    fn apply(&mut self, r: &[f64], z: &mut [f64]);
}

impl<F: FnMut(&[f64], &mut [f64])> Preconditioner for F {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self(r, z);
    }
}

/// Adapts a user's preconditioner. Its M⁻¹ approximates A⁻¹ in the user's order, so the
/// preconditioner of Â = SAS is S⁻¹M⁻¹S⁻¹ with the unknowns permuted.
pub(crate) struct Custom<'a> {
    user: Exclusive<Box<dyn Preconditioner + Send + 'a>>,
    argument: Vector,
    result: Vector,
}

impl<'a> Custom<'a> {
    pub fn new(user: Box<dyn Preconditioner + Send + 'a>, n: usize) -> Result<Self, Error> {
        ensure_memory(2 * n * size_of::<f64>())?;
        Ok(Self {
            user: Exclusive::new(user),
            argument: Vector::zeros(n),
            result: Vector::zeros(n),
        })
    }
}

impl ScaledPreconditioner for Custom<'_> {
    fn apply(
        &mut self,
        engine: &mut Engine,
        a: &mut Scaled<'_>,
        r: &Vector,
        output: PrecondOutput<'_>,
    ) -> f64 {
        let unscale = |entry: f64, factor: f64| if factor > 0.0 { entry / factor } else { 0.0 };
        engine.sweep_vectors(
            r,
            [a.factors().into()],
            [(&mut self.argument).into()],
            #[inline(always)]
            move |r, [factor], [unscaled]| {
                *unscaled = unscale(r, factor);
                []
            },
        );
        a.order.leave(engine, &mut self.argument);
        with_host_fenv(|| self.user.get_mut().apply(&self.argument, &mut self.result));
        a.order.enter(engine, &mut self.result);
        let [rz] = engine.sweep_vectors(
            r,
            [a.factors().into()],
            [(&mut self.result).into()],
            #[inline(always)]
            move |r, [factor], [z]| {
                *z = unscale(*z, factor);
                [r * *z]
            },
        );
        output.copy_from(engine, rz, &self.result);
        rz
    }

    fn work(&self) -> usize {
        0
    }

    fn update(&mut self, _: &mut Engine, _: ScaledMatrix<'_>) -> Result<(), Error> {
        Ok(())
    }
}
