//! The iterative methods. Each owns its work vectors, and takes one step at a call. The paper's
//! method is in `spectral.rs`.

mod cg;
mod earlier_solutions;
mod iteration;
mod line;
mod nonmonotone;
mod outcome;
mod pseudo_block;
mod spectral;
mod state;
mod stepper;

pub(crate) use self::{
    cg::{Cg, predicted_beta},
    earlier_solutions::{EarlierSolutions, MOST_SOLUTIONS},
    iteration::{Allowance, Iteration},
    line::SearchLine,
    nonmonotone::Nonmonotone,
    outcome::{Breakdown, Step, check_curvature},
    pseudo_block::PseudoBlock,
    spectral::SpectralGradient,
    state::IterationState,
    stepper::Stepper,
};
