//! The options handle and its setters.

use std::{
    ffi::{c_char, c_int, c_void},
    mem, ptr,
    time::Duration,
};

use crate::{
    csr::Layout,
    interrupt::{Interrupt, Listener},
    pointer::{Handle, copy_of, free, null, object, parse},
    status::{Failure, IndexBase, Status, guard},
};

/// The settings that a solver is made with. One handle can serve many solvers.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) inner: spgsolve::Options,
    pub(crate) listener: Listener,
    pub(crate) layout: Layout,
}

/// Runs the body of a function that makes a `handle`, which is null after a failure.
///
/// # Safety
///
/// Both pointers are null or valid.
pub(crate) unsafe fn make_handle<H: Handle>(
    handle: *mut *mut H,
    options: *const Options,
    make: impl FnOnce(&Options) -> Result<H, Failure>,
) -> Status {
    if handle.is_null() {
        return guard(|| Err(null(H::NAME)));
    }
    // SAFETY: this function's contract.
    unsafe {
        handle.write(ptr::null_mut());
        with_options(options, |options| {
            make(options).map(|made| handle.write(Box::into_raw(Box::new(made))))
        })
    }
}

/// Runs the body of a function that takes `options`, or null for the defaults.
///
/// # Safety
///
/// `options` is null or valid.
pub(crate) unsafe fn with_options(
    options: *const Options,
    body: impl FnOnce(&Options) -> Result<(), Failure>,
) -> Status {
    guard(|| {
        // SAFETY: this function's contract.
        let options = unsafe { options.as_ref() }.cloned().unwrap_or_default();
        (options.listener.during(|| body(&options)))
            .map_err(|failure| failure.counting_from(options.layout.base))
    })
}

/// Makes options with the defaults, which need no tuning.
#[unsafe(no_mangle)]
pub extern "C" fn spgsolve_options_new() -> *mut Options {
    Box::into_raw(Box::default())
}

/// Frees options, or ignores NULL. Solvers made with them live on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_free(options: *mut Options) {
    // SAFETY: the caller gives up a handle from `spgsolve_options_new`.
    unsafe { free(options) }
}

/// The method: "auto" (the default), "cg", "spectral", or a rule such as "atc1" or "atc1:m=8".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_method(
    options: *mut Options,
    name: *const c_char,
) -> Status {
    // SAFETY: the caller gives a valid handle and string.
    guard(|| unsafe { set(options, spgsolve::Options::method, parse(name)?) })
}

/// The preconditioner: "auto" (the default), "none", "jacobi", "fsai", "amg", "cholesky", or
/// "direct", which is "cholesky" where the factor is affordable and "auto" elsewhere.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_precond(
    options: *mut Options,
    name: *const c_char,
) -> Status {
    // SAFETY: the caller gives a valid handle and string.
    guard(|| unsafe { set(options, spgsolve::Options::precond, parse(name)?) })
}

/// A solve stops at |b - Ax| <= max(rtol |b|, atol), in the 2-norm. Default: 1e-8.
/// Both tolerances are checked when a solver is made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_rtol(options: *mut Options, rtol: f64) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::rtol, rtol) })
}

/// The absolute tolerance. Default: 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_atol(options: *mut Options, atol: f64) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::atol, atol) })
}

/// What rtol multiplies: "rhs" (the default) for |b|, or "start" for the first residual.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_relative_to(
    options: *mut Options,
    name: *const c_char,
) -> Status {
    // SAFETY: the caller gives a valid handle and string.
    guard(|| unsafe { set(options, spgsolve::Options::relative_to, parse(name)?) })
}

/// The most iterations of one solve. Default, or if negative: max(100000, 10 n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_max_iter(
    options: *mut Options,
    max_iter: i64,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe {
        set(
            options,
            spgsolve::Options::max_iter,
            iteration_limit(max_iter),
        )
    })
}

/// The longest that one solve may iterate. Default: INFINITY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_time_limit(
    options: *mut Options,
    seconds: f64,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::time_limit, time_limit(seconds)?) })
}

/// The most threads to use. x does not depend on it. Default, or if 0: `RAYON_NUM_THREADS`, or else
/// `OMP_NUM_THREADS`, or else one for each core.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_threads(
    options: *mut Options,
    threads: u32,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe {
        set(
            options,
            spgsolve::Options::threads,
            (threads > 0).then_some(threads as usize),
        )
    })
}

/// The instruction set: "auto" (the default), "portable", "avx2" or "avx512". x is the same on all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_kernel(
    options: *mut Options,
    name: *const c_char,
) -> Status {
    // SAFETY: the caller gives a valid handle and string.
    guard(|| unsafe { set(options, spgsolve::Options::kernel, parse(name)?) })
}

/// The seed of the method "rand". Default: 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_seed(options: *mut Options, seed: u64) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::seed, seed) })
}

/// How many right-hand sides will be solved with the same values of A, so that the preconditioner
/// "auto" can take a dearer set-up at once. Default: 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_solves(
    options: *mut Options,
    solves: usize,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::solves, solves) })
}

/// How many earlier solutions to keep, up to 64. Each solve then starts from the best combination of
/// them and its own x, which saves iterations in a sequence of time steps. Default: 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_recycle(
    options: *mut Options,
    count: usize,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::recycle, count) })
}

/// Other than 0 solves (-A)x = -b, for a negative definite A. The objective, the multipliers and a
/// preconditioner of your own are then those of -A and -b. Default: 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_negate(
    options: *mut Options,
    negate: c_int,
) -> Status {
    // SAFETY: the caller gives a valid handle.
    guard(|| unsafe { set(options, spgsolve::Options::negate, negate != 0) })
}

/// "lower" or "upper" takes only that triangle of the CSR arrays, with the diagonal, and mirrors
/// it. Entries in the other one are ignored. NULL, the default, takes both as they are given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_triangle(
    options: *mut Options,
    name: *const c_char,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives a valid handle, and a valid string or NULL.
        unsafe {
            object(options, "options")?.layout.triangle =
                (!name.is_null()).then(|| parse(name)).transpose()?
        };
        Ok(())
    })
}

/// 1 says that the CSR arrays count from 1, as in Fortran. Rows and columns in messages, and the
/// indices that a factor writes, then do too. Default: 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_index_base(
    options: *mut Options,
    base: c_int,
) -> Status {
    guard(|| {
        let refusal = || {
            Failure::new(
                Status::SpgsolveInvalidOption,
                format!("the index base is {base}; it must be 0 or 1"),
            )
        };
        let known = [IndexBase::Zero, IndexBase::One]
            .into_iter()
            .find(|&known| known as c_int == base);
        // SAFETY: the caller gives a valid handle.
        unsafe { object(options, "options") }?.layout.base = known.ok_or_else(refusal)?;
        Ok(())
    })
}

/// The positions of the nodes of an elastic body, from which multigrid takes its rigid-body modes:
/// `dimension` (2 or 3) numbers for each of the `nodes` in turn. Every node has the same number of
/// unknowns: 2 or 3 displacements, or 6 with rotations. They are checked when a solver is made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_coordinates(
    options: *mut Options,
    nodes: usize,
    dimension: usize,
    coordinates: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and so many numbers.
    guard(|| unsafe {
        let copy = copy_of(coordinates, nodes.saturating_mul(dimension), "coordinates")?;
        set(options, |own, copy| own.coordinates(copy, dimension), copy)
    })
}

/// Up to 16 vectors of n entries that A nearly annihilates, one after the other, for multigrid on
/// any other layout. They are checked when a solver is made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_near_null(
    options: *mut Options,
    n: usize,
    count: usize,
    vectors: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and so many numbers.
    guard(|| unsafe {
        let copy = copy_of(vectors, n.saturating_mul(count), "vectors")?;
        set(options, |own, copy| own.near_null(copy, count), copy)
    })
}

/// Lets you stop the making of a solver, and its `spgsolve_update_values`, `spgsolve_set_bounds`
/// and solves. They call `interrupt` with `data` about every 50 ms, so short ones never do. A
/// stopped call makes no solver, or leaves it as it was. Default: NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_options_set_interrupt(
    options: *mut Options,
    interrupt: Interrupt,
    data: *mut c_void,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives a valid handle, and a function that works as long as its solvers.
        unsafe { object(options, "options")?.listener = Listener::new(interrupt, data) };
        Ok(())
    })
}

/// # Safety
///
/// `options` is null or a valid handle.
unsafe fn set<T>(
    options: *mut Options,
    setter: impl FnOnce(spgsolve::Options, T) -> spgsolve::Options,
    value: T,
) -> Result<(), Failure> {
    // SAFETY: this function's contract.
    let options = &mut unsafe { object(options, "options") }?.inner;
    *options = setter(mem::take(options), value);
    Ok(())
}

pub fn iteration_limit(max_iter: i64) -> Option<usize> {
    (max_iter >= 0).then(|| max_iter.try_into().unwrap_or(usize::MAX))
}

pub fn time_limit(seconds: f64) -> Result<Option<Duration>, Failure> {
    if seconds >= 0.0 {
        return Ok(Duration::try_from_secs_f64(seconds).ok());
    }
    let text = format!("the time limit is {seconds}; it must be 0 or more, or INFINITY for none");
    Err(Failure::new(Status::SpgsolveInvalidOption, text))
}
