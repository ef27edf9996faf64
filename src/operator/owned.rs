//! A matrix that takes over its caller's vectors.

use std::{any::Any, borrow::Cow};

use super::matrix::{Index, Matrix, Sealed, StorageOrder};
use crate::{
    Error,
    vocabulary::{attempt, owned},
};

impl Matrix<'static> {
    /// As [`from_csr`](Self::from_csr), but keeps the vectors, so that nothing is borrowed. Sorted
    /// rows with `usize` starts and `u32` columns are not copied.
    ///
    /// ```
    /// use spgsolve::{Error, Matrix, Options, Solver};
    ///
    /// fn assemble() -> Result<Solver<'static>, Error> {
    ///     let a = Matrix::from_owned_csr(vec![0, 2, 4], vec![0, 1, 0, 1], vec![4.0, 1.0, 1.0, 3.0])?;
    ///     Solver::new(a, &Options::new())
    /// }
    /// assert!(assemble()?.solve(&[6.0, 7.0], &mut [0.0; 2])?.converged());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`from_csr`](Self::from_csr).
    pub fn from_owned_csr(
        row_starts: Vec<impl Index>,
        columns: Vec<impl Index>,
        values: Vec<f64>,
    ) -> Result<Self, Error> {
        attempt(|| {
            let starts = kept(row_starts, Sealed::widen)?;
            let columns = kept(columns, Sealed::narrow)?;
            Self::new(StorageOrder::ByRows, starts, columns, values.into())
        })
    }
}

/// The vector itself if it has the right type already, and otherwise a converted copy.
pub(super) fn kept<I: 'static, T: Copy + 'static>(
    mut items: Vec<I>,
    convert: impl Fn(&[I]) -> Result<Cow<'_, [T]>, Error>,
) -> Result<Cow<'static, [T]>, Error> {
    match (&mut items as &mut dyn Any).downcast_mut::<Vec<T>>() {
        Some(same) => Ok(std::mem::take(same).into()),
        None => owned(convert(&items)?),
    }
}
