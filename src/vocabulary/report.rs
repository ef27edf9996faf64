//! What a solve tells its caller at the end.

use std::{fmt, time::Duration};

use super::{Error, Note, Notes, Precond, Stage, Stages};
use crate::{kernel::Kernel, step::method::Method};

/// How a solve ended.
///
/// After a limit or an interruption, x is the iterate of least objective, so that going on from it
/// makes progress. After stagnation it is the iterate of least residual. An iterate that has drifted
/// along a null vector counts for neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// b − Ax, computed afresh from the matrix as given, meets the tolerance, both as it is and
    /// with each row on its own scale.
    Converged,
    /// The iteration limit came first.
    MaxIterations,
    /// The time limit came first.
    TimeLimit,
    /// Rounding or a singular matrix stops further progress.
    Stagnated,
    /// The callback asked to stop.
    Interrupted,
    /// The objective of a [`Minimizer`](crate::Minimizer) seems to have no minimum.
    Unbounded,
    /// The gradient that a [`Minimizer`](crate::Minimizer) was given does not fit its objective.
    WrongGradient,
}

impl Status {
    /// The name in the program's JSON report, such as `max_iterations`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::MaxIterations => "max_iterations",
            Self::TimeLimit => "time_limit",
            Self::Stagnated => "stagnated",
            Self::Interrupted => "interrupted",
            Self::Unbounded => "unbounded",
            Self::WrongGradient => "wrong_gradient",
        }
    }

    /// The words with which a message begins.
    pub(crate) fn event(self) -> &'static str {
        match self {
            Self::MaxIterations => "reached the iteration limit",
            Self::TimeLimit => "reached the time limit",
            Self::Unbounded | Self::WrongGradient => "gave up",
            other => other.name(),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The likeliest reason for [`Status::Stagnated`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StagnationCause {
    Rounding,
    /// A factor has shown a null vector.
    Singular,
    /// Only the steps suggest one.
    SingularOrStiff,
    /// A negative curvature is within the rounding of the values.
    SingularOrIndefinite,
    /// The null vectors are known, and x is the least-squares solution.
    OutsideRange,
    Range,
    Divergence,
}

/// The outcome of one solve. Its [`Display`](fmt::Display) form says what happened and, short of
/// convergence, what to do next. It counts unknowns from 1, or with `{:#}` from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "a solve can end without converging; check the status"]
pub struct Report {
    /// How the solve ended.
    pub status: Status,
    /// The method that ran last. See also [`stages`](Self::stages).
    pub method: Method,
    /// The preconditioner that ran last.
    pub precond: Precond,
    /// The number of unknowns.
    pub n: usize,
    /// The stored entries of A, in both triangles; 0 for an [`Operator`](crate::Operator).
    pub nnz: usize,
    /// The steps taken.
    pub iterations: usize,
    /// The products with A, verification included and preconditioners excluded.
    pub matvecs: usize,
    /// ‖b − Ax‖₂, computed afresh. Under bounds, the norm of the projected gradient.
    pub residual: f64,
    /// The residual over ‖b‖₂, or over whatever else [`RelativeTo`](crate::RelativeTo) names.
    pub relative_residual: f64,
    /// The residual over ‖A‖·‖x‖₂ + ‖b‖₂. Near 1e-16, x is as good as double precision allows.
    /// ‖A‖ is the largest absolute row sum, or for an operator an estimate.
    pub backward_error: f64,
    /// ½xᵀAx − bᵀx.
    pub objective: f64,
    /// The entries of x on their lower bound.
    pub active_lower: usize,
    /// The entries of x on their upper bound and not on their lower one.
    pub active_upper: usize,
    /// The processes that shared the system: 1 without MPI.
    pub ranks: usize,
    /// The threads of this one that could work at once, which are never more than the cores.
    pub threads: usize,
    /// The instruction set that ran.
    pub kernel: Kernel,
    /// The time of the solver's latest set-up, which all its solves share.
    pub setup_time: Duration,
    /// The time of this solve, with any preconditioner that `auto` built on the way.
    pub solve_time: Duration,
    /// The part of `solve_time` that `auto` spent on choosing and building preconditioners.
    pub precond_time: Duration,
    pub(crate) stages: Stages,
    pub(crate) notes: Notes,
    pub(crate) is_bounded: bool,
    pub(crate) cause: StagnationCause,
    /// If that is a singular matrix, an unknown that moves along its null vector.
    pub(crate) free_unknown: usize,
}

impl Report {
    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Whether it stagnated only because rounding allows little better, so that x is about as good
    /// as a direct solver's.
    pub fn is_at_rounding_floor(&self) -> bool {
        self.status == Status::Stagnated && self.cause == StagnationCause::Rounding
    }

    /// What ran, in the order of first use. There are several stages only if `auto` switched.
    pub fn stages(&self) -> &[Stage] {
        self.stages.as_slice()
    }

    /// What the solver did to the system that its user should know.
    pub fn notes(&self) -> &[Note] {
        self.notes.as_slice()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, residual) = (self.iterations, self.relative_residual);
        let plural = if count == 1 { "" } else { "s" };
        let event = self.status.event();
        if self.converged() {
            return write!(
                f,
                "{event} in {count} iteration{plural} to a relative residual of {residual:.2e}"
            );
        }
        write!(
            f,
            "{event} after {count} iteration{plural}, at a relative residual of {residual:.2e} and \
             a backward error of {:.1e}: ",
            self.backward_error
        )?;
        match self.status {
            Status::Stagnated => self.cause.explain(f, self.free_unknown),
            Status::Interrupted => f.write_str("start from this x to go on"),
            _ if !matches!(self.precond, Precond::None | Precond::Jacobi) => {
                f.write_str("raise the limit, or go on from this x")
            }
            _ => f.write_str(match (self.nnz, self.is_bounded) {
                (_, true) => "raise the limit, go on from this x, or leave the method and the preconditioner to `auto`",
                (0, _) => "raise the limit, go on from this x, or give a preconditioner of your own",
                _ => "raise the limit, go on from this x, or try the preconditioner `amg` or `cholesky`",
            }),
        }
    }
}

impl StagnationCause {
    fn explain(self, f: &mut fmt::Formatter<'_>, free_unknown: usize) -> fmt::Result {
        let unknown = free_unknown + usize::from(!f.alternate());
        match self {
            Self::Rounding => f.write_str(
                "rounding allows little better on this system, so accept this x or loosen the tolerance",
            ),
            Self::Singular => write!(
                f,
                "the matrix is singular, as far as the precision of its values can tell, and b is \
                 not in its range; unknown {unknown} is free to move, so check the boundary \
                 conditions, or remove the null space from b"
            ),
            Self::SingularOrStiff => write!(
                f,
                "the matrix is singular or too stiff for this preconditioner, which cannot tell the \
                 two apart; unknown {unknown} moves almost freely, so check the boundary conditions, \
                 or try a Cholesky factor"
            ),
            Self::SingularOrIndefinite => write!(
                f,
                "the matrix has a negative eigenvalue as small as the rounding of its values, so \
                 their precision cannot tell whether it is singular or indefinite; unknown {unknown} \
                 moves almost freely, so check the boundary conditions and any shift, or give more digits"
            ),
            Self::OutsideRange => write!(
                f,
                "the matrix is singular to the precision of its values, and that much of b is \
                 outside its range; unknown {unknown} is free to move and x is the least-squares \
                 solution, so accept it, or check the loads and boundary conditions"
            ),
            Self::Range => {
                f.write_str("the solution is outside the range of a double, so rescale A or b")
            }
            Self::Divergence => f.write_str(
                "the iterates overflowed, so the method diverges on this matrix; try `auto`",
            ),
        }
    }
}

/// The solution and report that [`solve`](crate::solve) returns.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The solution.
    pub x: Vec<f64>,
    /// How it was reached.
    pub report: Report,
}

impl Solution {
    pub(crate) fn if_converged(self) -> Result<Self, Error> {
        if self.report.converged() {
            Ok(self)
        } else {
            Err(Error::NotConverged(self.into()))
        }
    }
}

// Leaves out x, so that unwrapping an error does not print millions of numbers.
impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
