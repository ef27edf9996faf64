//! The paper's general problem, min f(x) for a smooth f. `descent.rs` has the iteration.

mod descent;
mod lbfgs;
mod minimizer;
mod minimum;
mod point;
mod search;
mod terms;

pub(crate) use self::{
    descent::{Descent, Problem, ensure_secant_rule, method_of},
    point::{Measures, Point},
    terms::{Entries, Term, Terms, tile},
};
pub use self::{
    minimizer::{Minimizer, minimize},
    minimum::Minimum,
};
