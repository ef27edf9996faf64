//! What cannot work under bounds, and why.

use crate::{Error, Method, Precond, iterate::Stepper};

/// Only a diagonal scaling maps a box to a box.
pub(crate) fn ensure_diagonal(precond: Precond) -> Result<(), Error> {
    if matches!(
        precond,
        Precond::Auto | Precond::Direct | Precond::None | Precond::Jacobi
    ) {
        return Ok(());
    }
    Err(Error::InvalidOption(format!(
        "the preconditioner {precond} cannot be named with bounds, because projecting onto them is \
         only a descent step under a diagonal scaling; use jacobi, none, or auto, which gives the \
         free variables multigrid when that pays"
    )))
}

/// `stepper` is none for conjugate gradients.
pub(crate) fn ensure_projectable(mut stepper: Option<&mut Stepper<'_>>) -> Result<(), Error> {
    let is_two_pass = stepper
        .as_mut()
        .is_some_and(|stepper| stepper.needs_current_moments());
    let (method, reason) = match stepper {
        None => (
            Method::CG,
            "its directions lose their conjugacy at each bound",
        ),
        Some(stepper) if is_two_pass => (
            stepper.method,
            "it chooses α after the product, but a projected direction depends on α",
        ),
        Some(stepper) if stepper.method.is_delayed() => (
            stepper.method,
            "a projected step needs its own sums for its line search, so they cannot be delayed",
        ),
        Some(_) => return Ok(()),
    };
    Err(Error::InvalidOption(format!(
        "the method {method} cannot work under bounds: {reason}; use auto, or a rule such as vabbmin"
    )))
}
