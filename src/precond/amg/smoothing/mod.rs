//! Smoothers, which reduce the error that the coarse level cannot represent. Each is a file with a
//! [`Smoother`].

mod chebyshev;
mod f_relaxation;
mod jacobi;
mod spectrum;

pub(super) use self::{
    chebyshev::Chebyshev, f_relaxation::FRelaxation, jacobi::Jacobi, spectrum::SpectralBound,
};
use crate::{
    kernel::{Engine, Sell, Vector},
    precond::PrecondOutput,
};

/// What a smoother does, from which a cycle on a multivector does the same.
#[derive(Clone, Copy)]
pub(super) enum Relaxation<'a> {
    /// z = r for the unknowns where this mask is 1.
    Eliminated(&'a Vector),
    /// Richardson steps z ← z + ω(r − Âz) with these weights.
    OneStep(&'a Sell, f64),
    TwoSteps(&'a Sell, [f64; 2]),
}

/// The steps on Âz = r before and after the coarse correction. Post-smoothing is the adjoint of
/// pre-smoothing, which makes the cycle symmetric.
pub(super) trait Smoother: Send + Sync {
    /// Smooths from z = 0. Returns the residual r − Âz, and zᵀ(2r − Âz), which is rᵀM⁻¹r without
    /// the coarse correction's part.
    fn pre_smooth<'s>(
        &'s mut self,
        engine: &mut Engine,
        r: &'s Vector,
        z: &mut Vector,
    ) -> (&'s Vector, f64);

    /// Smooths the corrected `z`, and writes the result to `output`. `rz` is rᵀM⁻¹r.
    fn post_smooth(
        &mut self,
        engine: &mut Engine,
        r: &Vector,
        z: &Vector,
        rz: f64,
        output: PrecondOutput<'_>,
    );

    fn relaxation(&self) -> Relaxation<'_>;

    /// The cost of both steps, in the units of [`Sell::work`](crate::kernel::Sell::work).
    fn work(&self) -> usize;
}
