//! Least squares with weights, penalties and bounds:
//!
//! ```text
//! min ½ Σ wᵢ(Cx − d)ᵢ² + ½ Σ l2ⱼ·xⱼ² + Σ l1ⱼ·|xⱼ|    over lower ≤ x ≤ upper
//! ```
//!
//! It adds no iteration of its own. `normal.rs` hands the normal equations to the solver, and
//! `working_set.rs` hands an ℓ1 penalty, or bounds without a formed CᵀWC, to `minimize`. Only the
//! gradient computed from C itself can declare convergence.

mod coefficients;
mod design;
mod fit;
mod gram;
mod least_squares;
mod normal;
mod products;
mod report;
mod working_set;

pub use self::{
    design::DesignMatrix,
    least_squares::{LeastSquares, lstsq},
};
