//! Solving, and changing a solver between solves.

use std::{
    ffi::{c_int, c_void},
    ops::ControlFlow,
    ptr,
};

use crate::{
    csr::Layout,
    interrupt::Listener,
    options::{iteration_limit, time_limit},
    pointer::{Handle, array, array_mut, column_pairs, ensure_apart, entries, object, with_handle},
    product::{Product, closure},
    report::{Outcome, Progress, Report},
    status::{Failure, IndexBase, Status, guard},
};

/// A system that is set up once and then solves many right-hand sides.
pub struct Solver {
    pub(crate) inner: spgsolve::Solver<'static>,
    /// The length of the array of values that the matrix was given with.
    pub(crate) value_count: usize,
    pub(crate) layout: Layout,
    pub(crate) listener: Listener,
    /// That of the last solve, unless it failed.
    pub(crate) outcome: Option<Outcome>,
}

impl Handle for Solver {
    const NAME: &str = "solver";

    fn base(&self) -> IndexBase {
        self.layout.base
    }
}

impl Solver {
    /// Keeps the `report`, and fails unless it has converged.
    fn conclude(&mut self, report: spgsolve::Report) -> Result<(), Failure> {
        self.outcome
            .insert(Outcome::new(report, self.layout.base))
            .as_result()
    }
}

/// Sees each step. Returning other than 0 ends the solve with `SPGSOLVE_INTERRUPTED`.
pub type Callback =
    Option<unsafe extern "C" fn(data: *mut c_void, progress: *const Progress) -> c_int>;

/// Solves Ax = b. x holds the starting point (zeros will do), and receives the best iterate.
/// b and x have n entries each, and must not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_solve(solver: *mut Solver, b: *const f64, x: *mut f64) -> Status {
    // SAFETY: the contract is the same.
    unsafe { spgsolve_solve_with(solver, b, x, None, ptr::null_mut()) }
}

/// Like `spgsolve_solve`, and calls `callback`, unless it is NULL, with `data` after each step.
/// During a long set-up of a preconditioner it sees the last step again, marked `is_repeat`.
/// The callback must not read or write x, which is not kept up to date.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_solve_with(
    solver: *mut Solver,
    b: *const f64,
    x: *mut f64,
    callback: Callback,
    data: *mut c_void,
) -> Status {
    let body = |solver: &mut Solver| {
        solver.outcome = None;
        let n = solver.inner.dim();
        // SAFETY: the caller gives n entries of each, and they do not overlap.
        let arrays = ensure_apart("b", (b, n), (x, n))
            .and_then(|()| unsafe { Ok((array(b, n, "b")?, array_mut(x, n, "x")?)) });
        // Other ranks must not be left waiting. Arrays of the wrong length are refused on all.
        let (b, x) = arrays.inspect_err(|_| drop(solver.inner.solve(&[], &mut [])))?;
        let on_step = |step: &spgsolve::Progress| {
            // SAFETY: the caller gives a callback that takes `data`.
            match callback.map(|callback| unsafe { callback(data, &step.into()) }) {
                None | Some(0) => ControlFlow::Continue(()),
                Some(_) => ControlFlow::Break(()),
            }
        };
        let report = solver.listener.during(|| match callback {
            None => solver.inner.solve(b, x),
            Some(_) => solver.inner.solve_with(b, x, on_step),
        })?;
        solver.conclude(report)
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}

/// Solves for k right-hand sides, up to eight in each pass over A and the preconditioner.
///
/// The columns are stored as in LAPACK: column j of b starts at `b + j * ldb`, and that of x at
/// `x + j * ldx`. Both leading dimensions are at least n. x holds the starting points. The status
/// and the last report are those of the column that fared worst.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_solve_many(
    solver: *mut Solver,
    k: usize,
    b: *const f64,
    ldb: usize,
    x: *mut f64,
    ldx: usize,
) -> Status {
    let body = |solver: &mut Solver| {
        solver.outcome = None;
        // SAFETY: the caller gives k columns of each.
        let columns = unsafe { column_pairs((solver.inner.dim(), k), (b, ldb), (x, ldx)) };
        // Other ranks must not be left waiting. Unequal numbers of columns are refused on all.
        let (b, mut x) =
            columns.inspect_err(|_| drop(solver.inner.solve_many(&[[0.0]; 0], &mut [[0.0]])))?;
        let reports = solver
            .listener
            .during(|| solver.inner.solve_many(&b, &mut x))?;
        let badness = |report: &spgsolve::Report| {
            let (is_stopped, is_short) = (
                report.status == spgsolve::Status::Interrupted,
                !report.converged(),
            );
            (
                is_stopped,
                is_short,
                is_short && !report.is_at_rounding_floor(),
                report.relative_residual.to_bits(),
                report.iterations,
            )
        };
        reports
            .into_iter()
            .max_by_key(badness)
            .map_or(Ok(()), |worst| solver.conclude(worst))
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}

/// The report of the last solve, or NULL if there was none or it failed. The solver owns it and
/// its strings, until it solves again or is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_last_report(solver: *mut Solver) -> *const Report {
    // SAFETY: the caller gives a valid handle or null.
    Outcome::address(unsafe { solver.as_mut() }.and_then(|solver| solver.outcome.as_mut()))
}

/// Makes later solves minimise x'Ax/2 - b'x subject to lower <= x <= upper.
///
/// Each side is n entries, which may be infinite, or NULL for no bound. After a failure the
/// solver is as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_set_bounds(
    solver: *mut Solver,
    lower: *const f64,
    upper: *const f64,
) -> Status {
    let body = |solver: &mut Solver| {
        let (listener, solver) = (solver.listener, &mut solver.inner);
        let n = solver.dim();
        // SAFETY: the caller gives n entries or null for each side.
        let (lower, upper) = unsafe {
            (
                entries(lower, n, f64::NEG_INFINITY)?,
                entries(upper, n, f64::INFINITY)?,
            )
        };
        Ok(listener.during(|| solver.set_bounds(lower, upper))?)
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}

/// Writes the n Lagrange multipliers of the last solve: Ax - b where a bound holds x, else 0.
/// They are positive at lower bounds and negative at upper ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_get_multipliers(
    solver: *mut Solver,
    multipliers: *mut f64,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives a valid handle.
        let solver = &unsafe { object(solver, "solver") }?.inner;
        // SAFETY: the caller gives room for n entries.
        let out = unsafe { array_mut(multipliers, solver.dim(), "multipliers") }?;
        match solver.multipliers() {
            Some(multipliers) => out.copy_from_slice(multipliers),
            None => out.fill(0.0),
        }
        Ok(())
    })
}

/// Loads new values on the same pattern, as many as first given and in the same order. It costs
/// less than a new solver. After a failure the solver is as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_update_values(solver: *mut Solver, values: *const f64) -> Status {
    let body = |solver: &mut Solver| {
        // SAFETY: the caller gives as many values as at first.
        let values = unsafe { array(values, solver.value_count, "values") };
        // As in a solve, this tells the other ranks.
        let values = values.inspect_err(|_| drop(solver.inner.update_values(&[])))?;
        Ok(solver
            .listener
            .during(|| solver.inner.update_values(values))?)
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}

/// Makes later solves use a preconditioner of your own: the product with a symmetric positive
/// definite approximation of the inverse of A. It cannot be combined with bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_set_preconditioner(
    solver: *mut Solver,
    product: Product,
    data: *mut c_void,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives a valid handle, and a product that works as long as it lives.
        let (solver, product) = unsafe {
            (
                object(solver, "solver")?,
                closure(product, data, "the preconditioner")?,
            )
        };
        Ok(solver.inner.set_preconditioner(product)?)
    })
}

/// Changes the tolerances of later solves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_set_tolerances(
    solver: *mut Solver,
    rtol: f64,
    atol: f64,
) -> Status {
    let body = |solver: &mut Solver| Ok(solver.inner.set_tolerances(rtol, atol)?);
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}

/// Changes the limits of later solves. -1 and INFINITY are the defaults, as in the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_set_limits(
    solver: *mut Solver,
    max_iter: i64,
    seconds: f64,
) -> Status {
    let body = |solver: &mut Solver| {
        solver
            .inner
            .set_limits(iteration_limit(max_iter), time_limit(seconds)?);
        Ok(())
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(solver, body) }
}
