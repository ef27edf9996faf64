//! Chooses between the unconstrained and the bound-constrained iteration, and updates that choice
//! when the user changes the bounds, the rule or the values.

use std::mem;

use super::{Options, unconstrained::Unconstrained};
use crate::{
    Error, Method, Precond,
    auto::Selector,
    bounds::{self, Bound, BoundConstrained},
    iterate::Stepper,
    kernel::Engine,
    precond::Custom,
    system::{ScaledMatrix, System},
};

#[allow(clippy::large_enum_variant, reason = "a solver has just one")]
pub(super) enum SolvePlan<'a> {
    Unconstrained(Unconstrained<'a>),
    BoundConstrained(BoundConstrained<'a>),
}

fn selector(options: &Options) -> Option<Selector> {
    matches!(options.precond, Precond::Auto | Precond::Direct)
        .then(|| Selector::new(options.solves))
}

impl<'a> SolvePlan<'a> {
    pub fn new(system: &mut System<'_>, options: &Options) -> Result<Self, Error> {
        let stepper = Stepper::of(options.method, options.seed);
        let mut free = Unconstrained::new(system, stepper, selector(options), options.method)?;
        free.build(system, options.precond)?;
        Ok(Self::Unconstrained(free))
    }

    /// Adds, changes or removes the box. After an error nothing has changed.
    pub fn set_bounds(
        &mut self,
        system: &mut System<'_>,
        options: &Options,
        [lower, upper]: [Bound<'_>; 2],
    ) -> Result<(), Error> {
        let has_finite = bounds::validate((system.a.first_row(), system.a.dim()), lower, upper)?;
        let next = match (&mut *self, system.engine.comm().any(has_finite)) {
            (Self::Unconstrained(_), false) => return Ok(()),
            (Self::BoundConstrained(bounded), true) => {
                return bounded.set_bounds(system.engine.comm(), [lower, upper]);
            }
            (Self::BoundConstrained(bounded), false) => {
                // A placeholder rule allocates the vectors that the user's rule needs, while a
                // failure can still leave the solver unchanged.
                let stand_in = Stepper::of("bb1".parse()?, 0).filter(|_| bounded.has_named_rule());
                Self::Unconstrained(Unconstrained::new(
                    system,
                    stand_in,
                    selector(options),
                    options.method,
                )?)
            }
            (Self::Unconstrained(free), true) => {
                bounds::ensure_diagonal(options.precond)?;
                if options.method != Method::AUTO {
                    bounds::ensure_projectable(free.stepper_mut())?;
                }
                Self::BoundConstrained(BoundConstrained::new(
                    system,
                    [lower, upper],
                    selector(options),
                )?)
            }
        };
        // No process may change its plan unless all of them can.
        system.engine.comm().check_no_rank_failed();
        let named = match mem::replace(self, next) {
            Self::Unconstrained(free) => free.into_stepper(),
            Self::BoundConstrained(bounded) => bounded.into_stepper(),
        };
        named.map_or(Ok(()), |stepper| self.set_stepper(system, stepper))
    }

    pub fn stepper(&mut self) -> Option<&mut Stepper<'a>> {
        match self {
            Self::Unconstrained(free) => free.stepper_mut(),
            Self::BoundConstrained(bounded) => Some(bounded.stepper()),
        }
    }

    pub fn set_stepper(
        &mut self,
        system: &mut System<'_>,
        mut stepper: Stepper<'a>,
    ) -> Result<(), Error> {
        match self {
            Self::Unconstrained(free) => free.set_stepper(system, stepper)?,
            Self::BoundConstrained(bounded) => {
                bounds::ensure_projectable(Some(&mut stepper))?;
                system.engine.comm().check_no_rank_failed();
                bounded.set_stepper(stepper);
            }
        }
        Ok(())
    }

    pub fn set_preconditioner(&mut self, custom: Custom<'a>) -> Result<(), Error> {
        match self {
            Self::Unconstrained(free) => free.set_custom(custom),
            Self::BoundConstrained(_) => bounds::ensure_diagonal(Precond::Custom)?,
        }
        Ok(())
    }

    /// Updates the preconditioner for new values of A. After an error nothing has changed.
    pub fn update(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Result<(), Error> {
        match self {
            Self::Unconstrained(free) => free.update(engine, a)?,
            Self::BoundConstrained(bounded) => bounded.forget_values(),
        }
        Ok(())
    }
}
