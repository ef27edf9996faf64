//! Exact line searches, and the rules that mix them with the step of Yuan (2006): that of Dai and
//! Yuan (2005), and SDC of De Asmundis, di Serafino, Hager, Toraldo and Zhang (2014).
//!
//! ```text
//! steepest descent:  SDₖ = gₖᵀgₖ / gₖᵀAgₖ
//! minimal gradient:  MGₖ = gₖᵀAgₖ / gₖᵀA²gₖ
//! Yuan:              2 / (a + b + √((a − b)² + 4a²‖gₖ‖²/‖gₖ₋₁‖²)), with a = 1/SDₖ₋₁ and b = 1/SDₖ
//! ```
//!
//! All of them need the moments of the current gradient. If those are missing, they use the
//! previous ones.

use super::{Context, Moments, StepRule};

fn latest(context: &Context) -> Moments {
    context.current.unwrap_or(context.previous)
}

/// Yuan's step, which is 1/λ_max in two dimensions when it follows a steepest descent step.
fn yuan(context: &Context) -> f64 {
    let (previous, current) = (context.previous, latest(context));
    let ratio = previous.sd() / current.sd();
    let gap = 1.0 - ratio;
    let root = (gap * gap + 4.0 * (current.c0 / previous.c0)).sqrt();
    let step = 2.0 * previous.sd() / (1.0 + ratio + root);
    if step > 0.0 { step } else { current.mg() }
}

pub(super) enum ExactLineSearch {
    SteepestDescent,
    MinimalGradient,
    /// Two steepest descent steps, then two of Yuan's.
    DaiYuan,
    /// `h` steepest descent steps, then one of Yuan's, used `m` times.
    Sdc {
        h: usize,
        m: usize,
    },
}

impl StepRule for ExactLineSearch {
    fn start(&mut self, first: Moments) -> f64 {
        match self {
            Self::MinimalGradient => first.mg(),
            _ => first.sd(),
        }
    }

    fn step(&mut self, context: &Context) -> f64 {
        match *self {
            Self::SteepestDescent => latest(context).sd(),
            Self::MinimalGradient => latest(context).mg(),
            Self::DaiYuan if context.k % 4 < 2 => latest(context).sd(),
            Self::DaiYuan => yuan(context),
            Self::Sdc { h, m } => match (context.k - 1) % (h + m) {
                j if j < h => latest(context).sd(),
                j if j == h => yuan(context),
                _ => context.previous_alpha,
            },
        }
    }

    fn needs_current_moments(&self) -> bool {
        true
    }
}
