//! Minimisation within a box l ≤ x ≤ u, by projected spectral steps or an active-set search.

mod bound;
mod clamp;
mod distant;
mod face;
mod iteration;
mod limits;
mod projected;
mod refusal;
mod side;

pub use self::bound::Bound;
pub(crate) use self::{
    bound::validate,
    clamp::clamp,
    distant::DistantBox,
    iteration::BoundConstrained,
    refusal::{ensure_diagonal, ensure_projectable},
};
