//! The outcome of a minimisation.

use std::fmt;

use crate::{Method, Status};

/// How a minimisation ended, and the objective at the x that it returned. Its
/// [`Display`](fmt::Display) form says what happened and, short of convergence, what to do next.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
#[must_use = "a minimisation can end without converging; check the status"]
pub struct Minimum {
    /// How it ended. Short of convergence, x is the iterate of least objective.
    pub status: Status,
    /// The rule that ran, or one named `lbfgs` for the quasi-Newton steps of `auto`.
    pub method: Method,
    /// f(x).
    pub objective: f64,
    /// The gradient at x.
    pub gradient: Vec<f64>,
    /// The largest entry of P(x − g) − x, which `gtol` bounds.
    pub residual: f64,
    /// The steps taken.
    pub iterations: usize,
    /// The calls of the objective.
    pub evaluations: usize,
}

impl Minimum {
    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

impl fmt::Display for Minimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (event, count, residual) = (self.status.event(), self.iterations, self.residual);
        let plural = if count == 1 { "" } else { "s" };
        write!(
            f,
            "{event} after {count} iteration{plural}, at a projected gradient of {residual:.2e}"
        )?;
        f.write_str(match self.status {
            Status::Converged => "",
            Status::MaxIterations | Status::TimeLimit => ": raise the limit, or go on from this x; if f keeps falling, check that it has a minimum",
            Status::Interrupted => ": start from this x to go on",
            Status::Stagnated => {
                ": no step makes progress, as when rounding allows little better or f is not smooth; \
                 accept this x, loosen gtol, or check the gradient"
            }
            Status::Unbounded => {
                ": the objective seems to be unbounded below and to have no minimum; check its sign, \
                 or add bounds"
            }
            Status::WrongGradient => {
                ": the gradient does not fit the objective, which changes at another rate however \
                 short the step; check the gradient against finite differences"
            }
        })
    }
}

// Leaves out the gradient, which may have millions of entries.
impl fmt::Debug for Minimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Minimum")
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("residual", &self.residual)
            .field("iterations", &self.iterations)
            .finish_non_exhaustive()
    }
}
