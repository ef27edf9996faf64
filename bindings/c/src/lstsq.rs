//! Least squares.

use std::ffi::c_void;

use spgsolve::{DesignMatrix, LeastSquares};

use crate::{
    csr::{Arrays, CIndex, ensure_dim},
    interrupt::Listener,
    options::{Options, make_handle},
    pointer::{Handle, array, array_mut, ensure_apart, entries, free, with_handle},
    product::{Product, closure},
    report::{Outcome, Report},
    status::{Failure, IndexBase, Status},
};

/// A least-squares problem that is set up once, for many d or a path of penalties. It minimises
/// sum(w (Cx - d)^2)/2 + sum(l2 x^2)/2 + sum(l1 |x|) subject to lower <= x <= upper.
pub struct Lstsq {
    inner: LeastSquares<'static>,
    base: IndexBase,
    listener: Listener,
    outcome: Option<Outcome>,
}

impl Handle for Lstsq {
    const NAME: &str = "problem";

    fn base(&self) -> IndexBase {
        self.base
    }
}

/// Copies an m by n matrix C in compressed sparse rows, with no penalties and no bounds. `weights`
/// has m entries, or is NULL. `options` and `problem` are as for `spgsolve_new_csr32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_new_csr32(
    m: usize,
    n: usize,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    weights: *const f64,
    options: *const Options,
    problem: *mut *mut Lstsq,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        create((m, weights), options, problem, |base| {
            compressed((m, n), (row_starts, columns, values), base)
        })
    }
}

/// Like `spgsolve_lstsq_new_csr32`, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_new_csr64(
    m: usize,
    n: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    weights: *const f64,
    options: *const Options,
    problem: *mut *mut Lstsq,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        create((m, weights), options, problem, |base| {
            compressed((m, n), (row_starts, columns, values), base)
        })
    }
}

/// The same for a C that is known only by its products. `product` gets n entries and writes m, and
/// `transposed` gets m and writes n. Each is told how many it gets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_new_operator(
    m: usize,
    n: usize,
    product: Product,
    transposed: Product,
    data: *mut c_void,
    weights: *const f64,
    options: *const Options,
    problem: *mut *mut Lstsq,
) -> Status {
    // SAFETY: the caller gives valid handles, and products that work as long as the problem lives.
    unsafe {
        create((m, weights), options, problem, |_| {
            ensure_dim(m.max(n))?;
            Ok(DesignMatrix::from_operator(
                (m, n),
                closure(product, data, "the operator")?,
                closure(transposed, data, "its transpose")?,
            ))
        })
    }
}

/// Frees a problem, or ignores NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_free(problem: *mut Lstsq) {
    // SAFETY: the caller gives up a handle from `make_handle`.
    unsafe { free(problem) }
}

/// Sets the ridge penalty: the n entries of `each`, or `all` for every unknown if that is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_set_l2(
    problem: *mut Lstsq,
    all: f64,
    each: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and n entries or null.
    unsafe {
        with_handle(problem, |Lstsq { inner, .. }| {
            Ok(inner.set_l2(entries(each, inner.shape().1, all)?)?)
        })
    }
}

/// Sets the lasso penalty, likewise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_set_l1(
    problem: *mut Lstsq,
    all: f64,
    each: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and n entries or null.
    unsafe {
        with_handle(problem, |Lstsq { inner, .. }| {
            Ok(inner.set_l1(entries(each, inner.shape().1, all)?)?)
        })
    }
}

/// Sets the bounds, as `spgsolve_set_bounds` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_set_bounds(
    problem: *mut Lstsq,
    lower: *const f64,
    upper: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and n entries or null for each side.
    unsafe {
        with_handle(problem, |Lstsq { inner, .. }| {
            let n = inner.shape().1;
            Ok(inner.set_bounds(
                entries(lower, n, f64::NEG_INFINITY)?,
                entries(upper, n, f64::INFINITY)?,
            )?)
        })
    }
}

/// Fits the m entries of d. x holds the starting point, and receives the best iterate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_solve(
    problem: *mut Lstsq,
    d: *const f64,
    x: *mut f64,
) -> Status {
    let solve = |problem: &mut Lstsq| {
        problem.outcome = None;
        let (m, n) = problem.inner.shape();
        ensure_apart("d", (d, m), (x, n))?;
        // SAFETY: the caller gives so many entries, and they do not overlap.
        let (d, x) = unsafe { (array(d, m, "d")?, array_mut(x, n, "x")?) };
        let report = problem.listener.during(|| problem.inner.solve(d, x))?;
        problem
            .outcome
            .insert(Outcome::new(report, problem.base))
            .as_result()
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(problem, solve) }
}

/// As `spgsolve_last_report`. The residual is the least subgradient, projected on the box.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_lstsq_last_report(problem: *mut Lstsq) -> *const Report {
    // SAFETY: the caller gives a valid handle or null.
    Outcome::address(unsafe { problem.as_mut() }.and_then(|problem| problem.outcome.as_mut()))
}

/// # Safety
///
/// The handles are null or valid, and `weights` is null or has m entries.
unsafe fn create(
    (m, weights): (usize, *const f64),
    options: *const Options,
    problem: *mut *mut Lstsq,
    design: impl FnOnce(IndexBase) -> Result<DesignMatrix<'static>, Failure>,
) -> Status {
    // SAFETY: this function's contract.
    unsafe {
        make_handle(problem, options, |options| {
            let design = design(options.layout.base)?.with_weights(entries(weights, m, 1.0)?)?;
            Ok(Lstsq {
                inner: LeastSquares::new(design, &options.inner)?,
                base: options.layout.base,
                listener: options.listener,
                outcome: None,
            })
        })
    }
}

/// # Safety
///
/// As for [`Arrays::new`].
unsafe fn compressed<I: CIndex>(
    shape: (usize, usize),
    pointers: (*const I, *const I, *const f64),
    base: IndexBase,
) -> Result<DesignMatrix<'static>, Failure> {
    // SAFETY: this function's contract.
    let arrays = unsafe { Arrays::new(shape, pointers, base) }?;
    Ok(DesignMatrix::from_csr(
        shape.1,
        &arrays.starts,
        &arrays.columns,
        arrays.values,
    )?)
}
