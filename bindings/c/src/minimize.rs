//! The minimisation of a smooth function.

use std::ffi::{c_int, c_void};

use spgsolve::Minimizer;

use crate::{
    csr::ensure_dim,
    options::{Options, with_options},
    pointer::{array_mut, entries, null},
    status::{Failure, Status},
};

/// Writes f(x) to `value` and its n derivatives to `gradient`, and returns 0. Any other value ends
/// the library's call with `SPGSOLVE_PRODUCT_FAILED`. NaN or infinity in f shortens the step.
pub type Objective = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        n: usize,
        x: *const f64,
        value: *mut f64,
        gradient: *mut f64,
    ) -> c_int,
>;

/// Replaces x by the nearest point of a closed convex set, and returns as an objective does.
pub type Projection =
    Option<unsafe extern "C" fn(data: *mut c_void, n: usize, x: *mut f64) -> c_int>;

/// Minimises a smooth function of n unknowns. x holds the starting point, and receives the best
/// iterate. `value` receives f at that x, and `gradient` its n derivatives; either may be NULL.
///
/// `lower` and `upper` have n entries each, or are NULL. The objective is never called outside them.
/// `projection` may take their place, or is NULL. Both functions are called with `data`. It stops
/// once no entry of P(x - g) - x exceeds `gtol`. Of the options, which may be NULL, only the method,
/// the limits, the threads, the kernel, the seed, the index base and the interrupt matter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_minimize(
    n: usize,
    objective: Objective,
    projection: Projection,
    data: *mut c_void,
    lower: *const f64,
    upper: *const f64,
    gtol: f64,
    options: *const Options,
    x: *mut f64,
    value: *mut f64,
    gradient: *mut f64,
) -> Status {
    let run = |options: &Options| {
        ensure_dim(n)?;
        let objective = objective.ok_or_else(|| null("objective"))?;
        // SAFETY: the caller gives n entries of each.
        let (x, lower, upper) = unsafe {
            (
                array_mut(x, n, "x")?,
                entries(lower, n, f64::NEG_INFINITY)?,
                entries(upper, n, f64::INFINITY)?,
            )
        };
        let mut minimizer = Minimizer::new(&options.inner)
            .gtol(gtol)
            .bounds(lower, upper);
        if let Some(project) = projection {
            minimizer = minimizer.projection(move |x| {
                // SAFETY: the caller gives a function that takes `data` and n entries.
                Failure::of_code("the projection", unsafe {
                    project(data, n, x.as_mut_ptr())
                })
            });
        }
        let evaluate = |x: &[f64], g: &mut [f64]| {
            let mut f = f64::NAN;
            // SAFETY: the caller gives a function that takes `data` and n entries of each.
            let code = unsafe { objective(data, n, x.as_ptr(), &mut f, g.as_mut_ptr()) };
            Failure::of_code("the objective", code).map(|()| f)
        };
        let minimum = minimizer.minimize(evaluate, x)?;
        // SAFETY: the caller gives room for one number and for n, or null.
        unsafe {
            value
                .as_mut()
                .into_iter()
                .for_each(|value| *value = minimum.objective);
            if !gradient.is_null() {
                array_mut(gradient, n, "gradient")?.copy_from_slice(&minimum.gradient);
            }
        }
        minimum
            .converged()
            .then_some(())
            .ok_or_else(|| Failure::new(minimum.status.into(), &minimum))
    };
    // SAFETY: the caller gives a valid handle or null.
    unsafe { with_options(options, run) }
}
