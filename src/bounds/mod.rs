//! Minimising within a box l ≤ x ≤ u: projected steps, and the search on faces.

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
    distant::DistantBox,
    iteration::BoundConstrained,
    refusal::{ensure_diagonal, ensure_projectable},
};
