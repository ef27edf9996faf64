//! Matrices from other crates.

use std::{borrow::Cow, ops::Deref};

use sprs::{CsMatBase, SpIndex};

use super::{
    Index, Matrix, Source,
    matrix::{Order, Sealed},
    sealed::IntoSource,
};
use crate::{CsrMatrix, Error};

fn ensure_square(rows: usize, columns: usize) -> Result<(), Error> {
    if rows == columns {
        return Ok(());
    }
    Err(Error::InvalidShape(format!(
        "the matrix is not square: it has {rows} rows and {columns} columns; for least squares, \
         solve AᵀAx = Aᵀb"
    )))
}

fn order(is_csr: bool) -> Order {
    if is_csr {
        Order::ByRows
    } else {
        Order::ByColumns
    }
}

/// Lets a solver take whatever converts to a [`Matrix`].
macro_rules! into_source {
    ($([$($generics:tt)*] $matrix:ty),* $(,)?) => {$(
        impl<'a, $($generics)*> IntoSource<'a> for $matrix
        where
            Matrix<'a>: TryFrom<Self, Error = Error>,
        {
            fn into_source(self) -> Result<Source<'a>, Error> {
                Matrix::try_from(self).map(Source::Matrix)
            }
        }
    )*};
}

into_source!(
    [] CsrMatrix,
    [I: SpIndex, P: SpIndex, Ps: Deref<Target = [P]>, Is: Deref<Target = [I]>, Vs: Deref<Target = [f64]>]
        &'a CsMatBase<f64, I, Ps, Is, Vs, P>,
);

impl<'a, I, P, Ps, Is, Vs> TryFrom<&'a CsMatBase<f64, I, Ps, Is, Vs, P>> for Matrix<'a>
where
    I: SpIndex + Index,
    P: SpIndex + Index,
    Ps: Deref<Target = [P]>,
    Is: Deref<Target = [I]>,
    Vs: Deref<Target = [f64]>,
{
    type Error = Error;

    fn try_from(a: &'a CsMatBase<f64, I, Ps, Is, Vs, P>) -> Result<Self, Error> {
        ensure_square(a.rows(), a.cols())?;
        let starts = match a.proper_indptr() {
            Cow::Borrowed(starts) => Sealed::widen(starts),
            Cow::Owned(starts) => Sealed::widen(&starts).into_owned().into(),
        };
        Self::new(
            order(a.is_csr()),
            starts,
            Sealed::narrow(a.indices()),
            a.data().into(),
        )
    }
}

impl TryFrom<CsrMatrix> for Matrix<'_> {
    type Error = Error;

    fn try_from(a: CsrMatrix) -> Result<Self, Error> {
        ensure_square(a.rows(), a.cols())?;
        let order = order(a.is_csr());
        let (starts, indices, values) = a.into_raw_storage();
        Self::new(order, starts.into(), indices.into(), values.into())
    }
}
