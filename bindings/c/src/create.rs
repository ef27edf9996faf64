//! Making and freeing a solver.

use std::{ffi::c_void, ptr};

use spgsolve::{FnOperator, Index, IntoSystem, Matrix, Triangle};

use crate::{
    options::Options,
    pointer::{array, copy_of, null, object},
    product::{Product, closure},
    solver::Solver,
    status::{Failure, Status, guard},
};

/// Checks a matrix in compressed sparse rows, copies it and sets it up.
///
/// Row i has the entries from `row_starts[i]` up to `row_starts[i + 1]`. Indices count from 0,
/// and both triangles are given, unless `spgsolve_options_set_triangle` names one. Columns may come
/// in any order, and repeated ones are summed.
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
        create(solver, options, |half| {
            csr(n, row_starts, columns, values, half)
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
        create(solver, options, |half| {
            csr(n, row_starts, columns, values, half)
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
    unsafe { update(solver, |half| csr(n, row_starts, columns, values, half)) }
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
    unsafe { update(solver, |half| csr(n, row_starts, columns, values, half)) }
}

/// # Safety
///
/// `solver` is null or valid.
unsafe fn update(
    solver: *mut Solver,
    matrix: impl FnOnce(Option<Triangle>) -> Result<(Matrix<'static>, usize), Failure>,
) -> Status {
    guard(|| {
        // SAFETY: this function's contract.
        let solver = unsafe { object(solver, "solver") }?;
        solver.listener.during(|| {
            let (a, value_count) = matrix(solver.triangle)?;
            solver.inner.update(a)?;
            solver.value_count = value_count;
            Ok(())
        })
    })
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
    if !solver.is_null() {
        guard(|| {
            // SAFETY: the handle is a box from `create`, which the caller gives up.
            drop(unsafe { Box::from_raw(solver) });
            Ok(())
        });
    }
}

/// `system` takes the options' triangle, and gives A and the number of its values.
///
/// # Safety
///
/// Both pointers are null or valid.
pub(crate) unsafe fn create<A: IntoSystem<'static>>(
    out: *mut *mut Solver,
    options: *const Options,
    system: impl FnOnce(Option<Triangle>) -> Result<(A, usize), Failure>,
) -> Status {
    guard(|| {
        if out.is_null() {
            return Err(null("solver"));
        }
        // SAFETY: this function's contract.
        let options = unsafe {
            out.write(ptr::null_mut());
            options.as_ref()
        };
        let Options(options, listener, triangle) = options.cloned().unwrap_or_default();
        let solver = listener.during(|| {
            let (a, value_count) = system(triangle)?;
            let inner = spgsolve::Solver::new(a, &options)?;
            Ok::<_, Failure>(Solver {
                inner,
                value_count,
                triangle,
                listener,
                outcome: None,
            })
        })?;
        // SAFETY: this function's contract.
        unsafe { out.write(Box::into_raw(Box::new(solver))) };
        Ok(())
    })
}

/// # Safety
///
/// As for [`arrays`].
unsafe fn csr<I: Index + Into<i64>>(
    n: usize,
    starts: *const I,
    columns: *const I,
    values: *const f64,
    triangle: Option<Triangle>,
) -> Result<(Matrix<'static>, usize), Failure> {
    // SAFETY: this function's contract.
    let (starts, columns, values) = unsafe { arrays(n, starts, columns, values) }?;
    let given = Matrix::from_csr(starts, columns, values)?;
    Ok((whole_copy(given, triangle)?, values.len()))
}

/// A copy with both triangles, which borrows nothing from the caller.
pub(crate) fn whole_copy(
    given: Matrix<'_>,
    triangle: Option<Triangle>,
) -> Result<Matrix<'static>, spgsolve::Error> {
    match triangle {
        Some(triangle) => given.mirror(triangle),
        None => given.try_into_owned(),
    }
}

/// The starts, the columns and the values.
type Arrays<'a, I> = (&'a [I], &'a [I], &'a [f64]);

/// # Safety
///
/// The pointers are null, or valid for n + 1 starts and as many entries as the last start says.
pub(crate) unsafe fn arrays<'a, I: Index + Into<i64>>(
    n: usize,
    starts: *const I,
    columns: *const I,
    values: *const f64,
) -> Result<Arrays<'a, I>, Failure> {
    ensure_dim(n)?;
    // SAFETY: this function's contract.
    let starts = unsafe { array(starts, n + 1, "row_starts") }?;
    // Starts that count from 1 overstate the arrays. They are refused below, with nothing read.
    let count = match (starts[0].into(), starts[n].into()) {
        (0, end) => usize::try_from(end).unwrap_or(0),
        _ => 0,
    };
    // SAFETY: this function's contract.
    let (columns, values) = unsafe {
        (
            array(columns, count, "columns")?,
            array(values, count, "values")?,
        )
    };
    Ok((starts, columns, values))
}

fn ensure_dim(n: usize) -> Result<(), Failure> {
    if i32::try_from(n).is_ok() {
        return Ok(());
    }
    let text = format!("n is {n}, and the limit is 2^31 - 1");
    Err(Failure::new(Status::SpgsolveInvalidShape, text))
}
