//! Ways to treat the error that the next level cannot see. Each is a file with a [`Smoother`].

mod chebyshev;
mod f_relaxation;
mod jacobi;
mod spectrum;

pub(super) use self::{
    chebyshev::Chebyshev, f_relaxation::FRelaxation, jacobi::Jacobi, spectrum::SpectralBound,
};
use crate::{
    kernel::{Engine, Vector},
    precond::PrecondOutput,
};

/// The two halves of a cycle on Âz = r around its coarse correction. Each is the other's adjoint.
pub(super) trait Smoother: Send {
    /// Overwrites `z`. Returns the residual to restrict, and what rᵀM⁻¹r would be without a coarse
    /// correction.
    fn pre_smooth<'s>(
        &'s mut self,
        engine: &mut Engine,
        r: &'s Vector,
        z: &mut Vector,
    ) -> (&'s Vector, f64);

    /// Goes on from the corrected `z`. `rz` is rᵀM⁻¹r.
    fn post_smooth(
        &mut self,
        engine: &mut Engine,
        r: &Vector,
        z: &Vector,
        rz: f64,
        output: PrecondOutput<'_>,
    );

    /// The cost of both, in the units of [`Sell::work`](crate::kernel::Sell::work).
    fn work(&self) -> usize;
}
