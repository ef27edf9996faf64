//! The Cholesky factor.

use spgsolve::CholeskyFactor;

use crate::{
    csr::{Arrays, CIndex},
    interrupt::Listener,
    options::{Options, make_handle},
    pointer::{Handle, array, array_mut, column_pairs, free, object, with_capacity, with_handle},
    status::{Failure, IndexBase, Status},
};

/// The sparse Cholesky factorisation PAP' = LL' of a positive definite matrix.
pub struct Factor {
    inner: CholeskyFactor,
    /// The row and the column of each entry that the caller gave.
    entries: Vec<[u32; 2]>,
    base: IndexBase,
    listener: Listener,
}

impl Handle for Factor {
    const NAME: &str = "factor";

    fn base(&self) -> IndexBase {
        self.base
    }
}

impl Factor {
    /// # Safety
    ///
    /// As for [`Arrays::new`].
    unsafe fn new<I: CIndex>(
        n: usize,
        pointers: (*const I, *const I, *const f64),
        options: &Options,
    ) -> Result<Self, Failure> {
        // SAFETY: this function's contract.
        let arrays = unsafe { Arrays::new((n, n), pointers, options.layout.base) }?;
        let inner = CholeskyFactor::new(arrays.matrix(options.layout.triangle)?, &options.inner)?;
        let (mut entries, number) = (
            with_capacity(arrays.values.len(), "columns")?,
            Into::<i64>::into,
        );
        for (row, &end) in (0..).zip(&arrays.starts[1..]) {
            let own = &arrays.columns[entries.len()..number(end) as usize];
            entries.extend(own.iter().map(|&column| [row, number(column) as u32]));
        }
        Ok(Self {
            inner,
            entries,
            base: options.layout.base,
            listener: options.listener,
        })
    }
}

/// Factorises a matrix that is given as for `spgsolve_new_csr32`. Of the options, only the triangle,
/// the index base, the threads, the kernel and the interrupt matter. Unless A is positive definite,
/// the status is `SPGSOLVE_NOT_POSITIVE_DEFINITE`, and the message names a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_new_csr32(
    n: usize,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    options: *const Options,
    factor: *mut *mut Factor,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        make_handle(factor, options, |options| {
            Factor::new(n, (row_starts, columns, values), options)
        })
    }
}

/// Like `spgsolve_factor_new_csr32`, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_new_csr64(
    n: usize,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    options: *const Options,
    factor: *mut *mut Factor,
) -> Status {
    // SAFETY: the caller gives valid arrays and handles.
    unsafe {
        make_handle(factor, options, |options| {
            Factor::new(n, (row_starts, columns, values), options)
        })
    }
}

/// Frees a factor, or ignores NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_free(factor: *mut Factor) {
    // SAFETY: the caller gives up a handle from `make_handle`.
    unsafe { free(factor) }
}

/// Factorises new values on the same pattern, as many as first given and in the same order. After
/// a failure this is still the factor of the old values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_update_values(
    factor: *mut Factor,
    values: *const f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and as many values as at first.
    unsafe {
        with_handle(factor, |factor| {
            let values = array(values, factor.entries.len(), "values")?;
            Ok(factor
                .listener
                .during(|| factor.inner.update_values(values))?)
        })
    }
}

/// Solves Ax = b for k columns, which are stored as for `spgsolve_solve_many`. The residual is not
/// checked.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_solve(
    factor: *mut Factor,
    k: usize,
    b: *const f64,
    ldb: usize,
    x: *mut f64,
    ldx: usize,
) -> Status {
    // SAFETY: the caller gives a valid handle, and k columns of each array.
    unsafe {
        with_handle(factor, |Factor { inner, .. }| {
            let (b, mut x) = column_pairs((inner.dim(), k), (b, ldb), (x, ldx))?;
            Ok(inner.solve_many(&b, &mut x)?)
        })
    }
}

/// Solves L'Px = b for k columns, likewise. If b is standard normal, the covariance of x is the
/// inverse of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_sample(
    factor: *mut Factor,
    k: usize,
    b: *const f64,
    ldb: usize,
    x: *mut f64,
    ldx: usize,
) -> Status {
    // SAFETY: the caller gives a valid handle, and k columns of each array.
    unsafe {
        with_handle(factor, |Factor { inner, .. }| {
            let (z, mut x) = column_pairs((inner.dim(), k), (b, ldb), (x, ldx))?;
            Ok(inner.sample_many(&z, &mut x)?)
        })
    }
}

/// Writes the natural logarithm of the determinant of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_logdet(factor: *mut Factor, logdet: *mut f64) -> Status {
    // SAFETY: the caller gives a valid handle, and room for one number.
    unsafe {
        with_handle(factor, |factor| {
            object(logdet, "logdet").map(|logdet| *logdet = factor.inner.logdet())
        })
    }
}

/// Writes the n diagonal entries of the inverse of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_inverse_diagonal(
    factor: *mut Factor,
    diagonal: *mut f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and room for n entries.
    unsafe {
        with_handle(factor, |factor| {
            let diagonal = array_mut(diagonal, factor.inner.dim(), "diagonal")?;
            diagonal.copy_from_slice(&factor.listener.during(|| factor.inner.inverse_diagonal())?);
            Ok(())
        })
    }
}

/// Writes the entry of the inverse of A at the place of each value that was given, in their order.
/// It is NaN for a value in the ignored triangle whose mirror image was not given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_selected_inverse(
    factor: *mut Factor,
    values: *mut f64,
) -> Status {
    // SAFETY: the caller gives a valid handle, and room for as many values as at first.
    unsafe {
        with_handle(factor, |factor| {
            let values = array_mut(values, factor.entries.len(), "values")?;
            let inverse = factor.listener.during(|| factor.inner.selected_inverse())?;
            for (value, &[i, j]) in values.iter_mut().zip(&factor.entries) {
                *value = *inverse.get(i as usize, j as usize).unwrap_or(&f64::NAN);
            }
            Ok(())
        })
    }
}

/// Writes the number of nonzero entries of L, which an update may change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_nnz(factor: *mut Factor, nnz: *mut usize) -> Status {
    // SAFETY: the caller gives a valid handle, and room for one number.
    unsafe {
        with_handle(factor, |factor| {
            object(nnz, "nnz").map(|nnz| *nnz = factor.inner.nnz())
        })
    }
}

/// Writes L in compressed columns: n + 1 starts, and as many rows and values as
/// `spgsolve_factor_nnz` says. It also writes the n entries of the permutation p, for which entry
/// (i, j) of LL' is entry (p(i), p(j)) of A. The four arrays must not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spgsolve_factor_lower(
    factor: *mut Factor,
    column_starts: *mut i64,
    rows: *mut i32,
    values: *mut f64,
    permutation: *mut i32,
) -> Status {
    let write = |Factor { inner, base, .. }: &mut Factor| {
        let (n, base, own) = (inner.dim(), *base as i32, inner.lower()?.into_raw_storage());
        // SAFETY: the caller gives room for so many entries.
        let (starts, rows, values, permutation) = unsafe {
            (
                array_mut(column_starts, n + 1, "column_starts")?,
                array_mut(rows, own.1.len(), "rows")?,
                array_mut(values, own.2.len(), "values")?,
                array_mut(permutation, n, "permutation")?,
            )
        };
        (starts.iter_mut().zip(own.0)).for_each(|(to, start)| *to = start as i64 + i64::from(base));
        for (to, from) in [(rows, &*own.1), (permutation, inner.permutation())] {
            to.iter_mut()
                .zip(from)
                .for_each(|(to, &index)| *to = index as i32 + base);
        }
        values.copy_from_slice(&own.2);
        Ok(())
    };
    // SAFETY: the caller gives a valid handle.
    unsafe { with_handle(factor, write) }
}
