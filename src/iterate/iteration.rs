//! What the driver asks of whatever takes the steps.

use super::{Breakdown, IterationState, Step};
use crate::{
    Error,
    kernel::Vector,
    precond::Definiteness,
    system::{FeasibleSet, System, Units},
    vocabulary::Stages,
};

/// One or more loops, with the choices between them, that minimise over a region.
pub(crate) trait Iteration {
    type FeasibleSet: FeasibleSet;

    /// Forgets the last solve. This one aims at a residual of `tolerance`.
    fn begin(&mut self, tolerance: f64);

    /// Notes that the residuals of later steps are in another norm than those so far.
    fn change_norm(&mut self);

    /// What has run in this solve. The current stage is that of the last step.
    fn stages(&mut self) -> &mut Stages;

    /// The region, and the vector for products, which holds nothing from one step to the next.
    fn scratch(&mut self) -> (&Self::FeasibleSet, &mut Vector);

    /// Notes that y is now a correction to `x`, in these `units`.
    fn set_origin(&mut self, _system: &mut System<'_>, _units: Units, _x: &[f64]) {}

    /// Makes the stepsize rule forget its history.
    fn restart(&mut self);

    /// Builds what the next step needs. Only this and [`adapt`](Self::adapt) may take long, and
    /// whatever they build must be inside an `attempt`.
    fn prepare(&mut self, _system: &mut System<'_>, _point: &mut IterationState) {}

    fn step(
        &mut self,
        system: &mut System<'_>,
        state: &mut IterationState,
    ) -> Result<Step, Breakdown>;

    /// Whether every step lowers the objective.
    fn is_monotone(&self) -> bool {
        false
    }

    /// Whether the last step is sure to have ended inside the region.
    fn is_feasible(&self) -> bool {
        true
    }

    /// Notes the residual after a step, and moves to a stronger preconditioner if that pays.
    fn adapt(&mut self, system: &mut System<'_>, state: &mut IterationState, residual: f64);

    /// Gives up a preconditioner that it chose itself, and says whether there was one.
    fn fall_back(&mut self) -> bool {
        false
    }

    /// What is known of A, if the preconditioner is its factor.
    fn definiteness(&self) -> Option<Definiteness> {
        None
    }

    /// Moves to a factor whatever its work, if it may choose and one fits. Says whether it did.
    fn take_factor(&mut self, _system: &mut System<'_>) -> Result<bool, Error> {
        Ok(false)
    }

    /// Whether a step of this solve has gone on along a negative curvature that rounding explains.
    fn has_met_negative_curvature(&self) -> bool {
        false
    }

    /// Leaves y at a point that is fit to start again from.
    fn return_to_feasible(&mut self, _system: &mut System<'_>, _point: &mut IterationState) {}

    /// Takes the final `x`, whose gradient is in the lent vector. Returns how many of its entries
    /// lie on the region's lower and upper edge.
    fn finish(&mut self, _system: &mut System<'_>, _x: &[f64]) -> [usize; 2] {
        [0; 2]
    }
}
