//! Making and freeing a solver.

use std::ffi::c_void;

use spgsolve::{FnOperator, IntoSystem, Matrix};

use crate::{
    csr::{Arrays, CIndex, Layout, ensure_dim},
    options::{Options, make_handle},
    pointer::{copy_of, free, with_handle},
    product::{Product, closure},
    solver::Solver,
    status::{Failure, Status},
};

/// Checks a matrix in compressed sparse rows, copies it and sets it up.
///
/// Row i has the entries from `row_starts[i]` up to `row_starts[i + 1]`. Indices count from 0
/// and both triangles are given, unless the options say otherwise. Columns may come in any order,
/// and repeated ones are summed.
/// `options` may be NULL for the defaults. `*solver` is NULL after a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_new_csr32(
    n: usize,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    options: *const Options,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        create(solver, options, |layout| {
            csr(n, row_starts, columns, values, layout)
        })
    }
}

/// Like `spgsolve_new_csr32`, with 64-bit indices. n must still be below 2^31.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_new_csr64(
    n: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    options: *const Options,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        create(solver, options, |layout| {
            csr(n, row_starts, columns, values, layout)
        })
    }
}

/// Replaces A with another matrix, which is given as for `spgsolve_new_csr32`.
///
/// With the same pattern this costs about as much as `spgsolve_update_values`. Any other pattern
/// or size costs a new set-up. The options and the bounds stay. After a failure the solver is as
/// it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_update_csr32(
    solver: *mut Solver,
    n: usize,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
) -> Status {
    // SAFETY: the caller gives valid arrays and a valid handle.
    unsafe { update(solver, |layout| csr(n, row_starts, columns, values, layout)) }
}

/// Like `spgsolve_update_csr32`, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_update_csr64(
    solver: *mut Solver,
    n: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
) -> Status {
    // SAFETY: the caller gives valid arrays and a valid handle.
    unsafe { update(solver, |layout| csr(n, row_starts, columns, values, layout)) }
}

/// # Safety
///
/// `solver` is null or valid.
unsafe fn update(
    solver: *mut Solver,
    matrix: impl FnOnce(Layout) -> Result<(Matrix<'static>, usize), Failure>,
) -> Status {
    let load = |solver: &mut Solver| {
        solver.listener.during(|| {
            let (a, value_count) = matrix(solver.layout)?;
            solver.inner.update(a)?;
            solver.value_count = value_count;
            Ok(())
        })
    };
    // SAFETY: this function's contract.
    unsafe { with_handle(solver, load) }
}

/// Sets up a matrix that is known only by its product, whose symmetry is not checked.
///
/// `product` is called with `data` now and in every solve. `diagonal` is NULL, or the n diagonal
/// entries for Jacobi scaling. `options` and `solver` are as for `spgsolve_new_csr32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_new_operator(
    n: usize,
    product: Product,
    data: *mut c_void,
    diagonal: *const f64,
    options: *const Options,
    solver: *mut *mut Solver,
) -> Status {
    let operator = |_| {
        ensure_dim(n)?;
        // SAFETY: the caller gives a product of size n that works as long as the solver lives.
        let operator = FnOperator::new(n, unsafe { closure(product, data, "the operator") }?);
        if diagonal.is_null() {
            return Ok((operator, 0));
        }
        // SAFETY: the caller gives n entries.
        let copy = unsafe { copy_of(diagonal, n, "diagonal") }?;
        Ok((operator.with_diagonal(copy), 0))
    };
    // SAFETY: the caller gives valid handles.
    unsafe { create(solver, options, operator) }
}

/// Frees a solver and ends its threads, or ignores NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_free(solver: *mut Solver) {
    // SAFETY: the caller gives up a handle from `create`.
    unsafe { free(solver) }
}

/// `system` gives A and the number of its values.
///
/// # Safety
///
/// Both pointers are null or valid.
pub(crate) unsafe fn create<A: IntoSystem<'static>>(
    solver: *mut *mut Solver,
    options: *const Options,
    system: impl FnOnce(Layout) -> Result<(A, usize), Failure>,
) -> Status {
    let make = |options: &Options| {
        let (a, value_count) = system(options.layout)?;
        Ok(Solver {
            inner: spgsolve::Solver::new(a, &options.inner)?,
            value_count,
            layout: options.layout,
            listener: options.listener,
            outcome: None,
        })
    };
    // SAFETY: this function's contract.
    unsafe { make_handle(solver, options, make) }
}

/// # Safety
///
/// As for [`Arrays::new`].
unsafe fn csr<I: CIndex>(
    n: usize,
    starts: *const I,
    columns: *const I,
    values: *const f64,
    layout: Layout,
) -> Result<(Matrix<'static>, usize), Failure> {
    // SAFETY: this function's contract.
    let arrays = unsafe { Arrays::new((n, n), (starts, columns, values), layout.base) }?;
    Ok((arrays.matrix(layout.triangle)?, arrays.values.len()))
}
