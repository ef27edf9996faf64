//! What a solve tells its caller on the way.

use super::Precond;
use crate::kernel::with_default_fenv;

/// What a callback sees after each step.
///
/// The residual and objective are those after the step, as the iteration updates them: rounding
/// can make them drift from the true ones, which only the [`Report`](crate::Report) vouches for. If
/// [rows of small scale prolong the solve](crate::Note::OwnScale), the residual jumps up there, because
/// those rows count for more in it from then on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of the step, from 1.
    pub iteration: usize,
    /// ‖b − Ax‖₂, or under bounds the norm of the projected gradient.
    pub residual: f64,
    /// The residual, on the scale of `rtol`.
    pub relative_residual: f64,
    /// The residual at which the solve will stop.
    pub tolerance: f64,
    /// ½xᵀAx − bᵀx.
    pub objective: f64,
    /// The length of the step.
    pub alpha: f64,
    /// The long Barzilai-Borwein step, unless this is a first step or one of conjugate gradients.
    pub bb1: Option<f64>,
    /// The short Barzilai-Borwein step, likewise.
    pub bb2: Option<f64>,
    /// The preconditioner of this step.
    pub precond: Precond,
    /// Whether this only repeats the last step, so that the callback can stop a long set-up of a
    /// preconditioner. That happens at most every 0.1 s.
    pub is_repeat: bool,
}

impl Progress {
    /// The γ for which α = γ·BB1 + (1−γ)·BB2, if the two differ.
    pub fn gamma(&self) -> Option<f64> {
        let (bb1, bb2) = (self.bb1?, self.bb2?);
        with_default_fenv(|| (bb1 > bb2).then(|| (self.alpha - bb2) / (bb1 - bb2)))
    }
}
