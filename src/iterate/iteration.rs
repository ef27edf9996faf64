//! The interface between the driver of a solve and the method that takes its steps.

use super::{Breakdown, IterationState, Step};
use crate::{
    Error,
    kernel::Vector,
    precond::Definiteness,
    system::{FeasibleSet, System, Units},
    vocabulary::Stages,
};

/// What the limits of a solve still allow.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// The iterations that are left. For a time limit, they follow from the pace so far.
    pub iterations: f64,
    /// Whether only just enough is left to finish with a factor.
    pub is_nearly_spent: bool,
}

impl Allowance {
    pub const SPENT: Self = Self {
        iterations: 0.0,
        is_nearly_spent: true,
    };
}

/// An iterative method, or a combination of several, that minimises the objective over a feasible
/// set.
pub(crate) trait Iteration {
    type FeasibleSet: FeasibleSet;

    /// Prepares for a new solve, which aims at a residual of `tolerance`.
    fn begin(&mut self, tolerance: f64);

    /// Notes that later residuals are measured in another norm than the earlier ones.
    fn change_norm(&mut self);

    /// The methods and preconditioners that this solve has used. The current stage took the last
    /// step.
    fn stages(&mut self) -> &mut Stages;

    /// The feasible set, and the scratch vector. That vector holds a product during a step, so the
    /// driver may use it between steps.
    fn scratch(&mut self) -> (&Self::FeasibleSet, &mut Vector);

    /// Notes that the steps now compute a correction to `x`, in these `units`.
    fn set_origin(&mut self, system: &mut System<'_>, units: Units, x: &[f64]);

    /// Makes the stepsize rule forget its history.
    fn restart(&mut self);

    /// Builds what the next step needs. Only this method and [`adapt`](Self::adapt) may take long.
    /// They must build inside an `attempt`, so that a stop or a lack of memory can end the work
    /// early.
    fn prepare(&mut self, _system: &mut System<'_>, _point: &mut IterationState) {}

    fn step(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown>;

    /// Whether the preconditioner is a factor, and so accurate that one step should solve the system.
    fn is_direct(&self) -> bool {
        false
    }

    /// Sets dx = −M⁻¹g. It is called only if [`is_direct`](Self::is_direct).
    fn solve_directly(&mut self, _system: &mut System<'_>, _state: &mut IterationState) {}

    /// Whether every step lowers the objective.
    fn is_monotone(&self) -> bool {
        false
    }

    /// Whether the last step is sure to have ended inside the feasible set.
    fn is_feasible(&self) -> bool {
        true
    }

    /// Notes the residual after a step, and moves to a stronger preconditioner if that pays.
    fn adapt(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
        residual: f64,
        allowance: Allowance,
    );

    /// Drops a preconditioner that `auto` chose and that has broken down. Returns whether there was
    /// one.
    fn fall_back(&mut self) -> bool {
        false
    }

    /// What the pivots have shown about A, if the preconditioner is a Cholesky factor of all of A.
    fn definiteness(&self) -> Option<Definiteness> {
        None
    }

    /// Switches to a Cholesky factor whatever its cost, if `auto` may choose and the factor fits in
    /// memory. Returns whether it switched.
    fn take_factor(&mut self, _system: &mut System<'_>) -> Result<bool, Error> {
        Ok(false)
    }

    /// Switches to the factor that `auto` has deferred under a spectral rule, if there is one.
    /// Returns whether it switched.
    fn take_deferred_factor(&mut self, _system: &mut System<'_>) -> bool {
        false
    }

    /// Whether the preconditioner is a factor that `auto` took as a last resort.
    fn has_last_resort(&self) -> bool {
        false
    }

    /// Whether a step of this solve has followed a direction whose curvature was negative, but
    /// within the rounding of A's values.
    fn has_met_negative_curvature(&self) -> bool {
        false
    }

    /// Moves the iterate to a feasible point from which the method can restart.
    fn return_to_feasible(&mut self, _system: &mut System<'_>, _point: &mut IterationState) {}

    /// Ends a solve at `x`, whose gradient is in the scratch vector. Returns how many entries of x
    /// lie on their lower and on their upper bound.
    fn finish(&mut self, _system: &mut System<'_>, _x: &[f64]) -> [usize; 2] {
        [0; 2]
    }
}
