//! Matrices from other crates.

use std::{borrow::Cow, ops::Deref};

use sprs::{CsMatBase, CsMatI, SpIndex};

use super::{
    Index, Matrix, Source,
    matrix::{Sealed, StorageOrder},
    owned::kept,
    sealed::IntoSource,
    value::Value,
};
use crate::{
    Error,
    vocabulary::{attempt, converted},
};

fn ensure_square(rows: usize, columns: usize) -> Result<(), Error> {
    if rows == columns {
        return Ok(());
    }
    Err(Error::InvalidShape(format!(
        "the matrix is not square: it has {rows} rows and {columns} columns; for least squares, \
         use lstsq"
    )))
}

fn order(is_csr: bool) -> StorageOrder {
    if is_csr {
        StorageOrder::ByRows
    } else {
        StorageOrder::ByColumns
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
    [N, I: SpIndex, P: SpIndex] CsMatI<N, I, P>,
    [N, I: SpIndex, P: SpIndex, Ps: Deref<Target = [P]>, Is: Deref<Target = [I]>, Vs: Deref<Target = [N]>]
        &'a CsMatBase<N, I, Ps, Is, Vs, P>,
);

impl<'a, N, I, P, Ps, Is, Vs> TryFrom<&'a CsMatBase<N, I, Ps, Is, Vs, P>> for Matrix<'a>
where
    N: Value,
    I: SpIndex + Index,
    P: SpIndex + Index,
    Ps: Deref<Target = [P]>,
    Is: Deref<Target = [I]>,
    Vs: Deref<Target = [N]>,
{
    type Error = Error;

    fn try_from(a: &'a CsMatBase<N, I, Ps, Is, Vs, P>) -> Result<Self, Error> {
        ensure_square(a.rows(), a.cols())?;
        let (order, starts) = (order(a.is_csr()), a.indptr().into_raw_storage());
        attempt(|| {
            let starts = from_zero(Sealed::widen(starts)?)?;
            Self::of_sorted(
                order,
                (starts, Sealed::narrow(a.indices())?, N::widen(a.data())?),
            )
        })
    }
}

impl<N: Value, I: SpIndex + Index, P: SpIndex + Index> TryFrom<CsMatI<N, I, P>> for Matrix<'_> {
    type Error = Error;

    fn try_from(a: CsMatI<N, I, P>) -> Result<Self, Error> {
        ensure_square(a.rows(), a.cols())?;
        let order = order(a.is_csr());
        let (starts, indices, values) = a.into_raw_storage();
        attempt(|| {
            let starts = from_zero(kept(starts, Sealed::widen)?)?;
            Self::of_sorted(
                order,
                (
                    starts,
                    kept(indices, Sealed::narrow)?,
                    kept(values, N::widen)?,
                ),
            )
        })
    }
}

/// sprs allows the row starts to begin at any offset.
fn from_zero(starts: Cow<'_, [usize]>) -> Result<Cow<'_, [usize]>, Error> {
    match starts.first() {
        Some(&offset) if offset > 0 => converted(&starts, |start| start - offset).map(Cow::Owned),
        _ => Ok(starts),
    }
}

#[cfg(feature = "faer")]
mod from_faer {
    use faer::{
        prelude::Reborrow,
        sparse::{
            SparseColMat, SparseColMatMut, SparseColMatRef, SparseRowMat, SparseRowMatMut,
            SparseRowMatRef,
        },
    };

    use super::{
        Error, Index, IntoSource, Matrix, Sealed, Source, StorageOrder, Value, ensure_square,
    };
    use crate::{
        kernel::checkpoint_at,
        vocabulary::{attempt, reserved},
    };

    /// Takes the rows of `a` as rows or as columns, and leaves out any unused room between them.
    fn convert<I: faer::Index + Index, N: Value>(
        order: StorageOrder,
        a: SparseRowMatRef<'_, I, N>,
    ) -> Result<Matrix<'_>, Error> {
        let (pattern, values) = a.parts();
        let (rows, entries) = (pattern.nrows(), pattern.compute_nnz());
        if entries == values.len() {
            return Matrix::from_slices(order, pattern.row_ptr(), pattern.col_idx(), values);
        }
        attempt(|| {
            let mut starts = reserved(rows + 1)?;
            let (mut indices, mut used) = (reserved(entries)?, reserved(entries)?);
            starts.push(0);
            for i in 0..rows {
                checkpoint_at(i);
                let range = pattern.row_range(i);
                indices.extend_from_slice(&Sealed::narrow(&pattern.col_idx()[range.clone()])?);
                used.extend_from_slice(&N::widen(&values[range])?);
                starts.push(used.len());
            }
            Matrix::new(order, starts.into(), indices.into(), used.into())
        })
    }

    impl<'a, I: faer::Index + Index, N: Value> TryFrom<SparseRowMatRef<'a, I, N>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: SparseRowMatRef<'a, I, N>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            convert(StorageOrder::ByRows, a)
        }
    }

    impl<'a, I: faer::Index + Index, N: Value> TryFrom<SparseColMatRef<'a, I, N>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: SparseColMatRef<'a, I, N>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            convert(StorageOrder::ByColumns, a.transpose())
        }
    }

    into_source!(
        [I, N] SparseRowMatRef<'a, I, N>,
        [I, N] SparseColMatRef<'a, I, N>,
    );

    macro_rules! by_reference {
        ($($matrix:ty),* $(,)?) => {$(
            impl<'a, 'm, I: faer::Index + Index, N: Value> TryFrom<&'a $matrix> for Matrix<'a> {
                type Error = Error;

                fn try_from(a: &'a $matrix) -> Result<Self, Error> {
                    a.rb().try_into()
                }
            }

            into_source!(['m, I, N] &'a $matrix);
        )*};
    }

    by_reference!(
        SparseRowMat<I, N>,
        SparseColMat<I, N>,
        SparseRowMatRef<'m, I, N>,
        SparseColMatRef<'m, I, N>,
        SparseRowMatMut<'m, I, N>,
        SparseColMatMut<'m, I, N>,
    );
}

#[cfg(feature = "nalgebra")]
mod from_nalgebra {
    use nalgebra_sparse::{CscMatrix, CsrMatrix};

    use super::{Error, IntoSource, Matrix, Source, StorageOrder, Value, ensure_square};

    impl<'a, N: Value> TryFrom<&'a CsrMatrix<N>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: &'a CsrMatrix<N>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            Self::from_slices(
                StorageOrder::ByRows,
                a.row_offsets(),
                a.col_indices(),
                a.values(),
            )
        }
    }

    impl<'a, N: Value> TryFrom<&'a CscMatrix<N>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: &'a CscMatrix<N>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            Self::from_slices(
                StorageOrder::ByColumns,
                a.col_offsets(),
                a.row_indices(),
                a.values(),
            )
        }
    }

    into_source!([N] &'a CsrMatrix<N>, [N] &'a CscMatrix<N>);
}
