//! Matrices from other crates.

use std::ops::Deref;

use sprs::{CsMatBase, SpIndex};

use super::{
    Index, Matrix, Source,
    matrix::{Sealed, StorageOrder},
    sealed::IntoSource,
};
use crate::{
    CsrMatrix, Error,
    vocabulary::{attempt, converted},
};

fn ensure_square(rows: usize, columns: usize) -> Result<(), Error> {
    if rows == columns {
        return Ok(());
    }
    Err(Error::InvalidShape(format!(
        "the matrix is not square: it has {rows} rows and {columns} columns; for least squares, \
         solve AᵀAx = Aᵀb"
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
        let (order, starts) = (order(a.is_csr()), a.indptr().into_raw_storage());
        attempt(|| {
            let starts = match starts.first().map_or(0, |first| first.index()) {
                0 => Sealed::widen(starts)?,
                offset => converted(starts, |start| start.index() - offset)?.into(),
            };
            Self::of_sorted(
                order,
                (starts, Sealed::narrow(a.indices())?, a.data().into()),
            )
        })
    }
}

impl TryFrom<CsrMatrix> for Matrix<'_> {
    type Error = Error;

    fn try_from(a: CsrMatrix) -> Result<Self, Error> {
        ensure_square(a.rows(), a.cols())?;
        let order = order(a.is_csr());
        let (mut starts, indices, values) = a.into_raw_storage();
        // sprs allows the row starts to begin at any offset.
        let offset = starts[0];
        starts.iter_mut().for_each(|start| *start -= offset);
        attempt(|| Self::of_sorted(order, (starts.into(), indices.into(), values.into())))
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

    use super::{Error, Index, IntoSource, Matrix, Sealed, Source, StorageOrder, ensure_square};
    use crate::{
        kernel::checkpoint_at,
        vocabulary::{attempt, reserved},
    };

    /// Takes the rows of `a` as rows or as columns, and leaves out any unused room between them.
    fn convert<I: faer::Index + Index>(
        order: StorageOrder,
        a: SparseRowMatRef<'_, I, f64>,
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
                used.extend_from_slice(&values[range]);
                starts.push(used.len());
            }
            Matrix::new(order, starts.into(), indices.into(), used.into())
        })
    }

    impl<'a, I: faer::Index + Index> TryFrom<SparseRowMatRef<'a, I, f64>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: SparseRowMatRef<'a, I, f64>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            convert(StorageOrder::ByRows, a)
        }
    }

    impl<'a, I: faer::Index + Index> TryFrom<SparseColMatRef<'a, I, f64>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: SparseColMatRef<'a, I, f64>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            convert(StorageOrder::ByColumns, a.transpose())
        }
    }

    into_source!(
        [I] SparseRowMatRef<'a, I, f64>,
        [I] SparseColMatRef<'a, I, f64>,
    );

    macro_rules! by_reference {
        ($($matrix:ty),* $(,)?) => {$(
            impl<'a, 'm, I: faer::Index + Index> TryFrom<&'a $matrix> for Matrix<'a> {
                type Error = Error;

                fn try_from(a: &'a $matrix) -> Result<Self, Error> {
                    a.rb().try_into()
                }
            }

            into_source!(['m, I] &'a $matrix);
        )*};
    }

    by_reference!(
        SparseRowMat<I, f64>,
        SparseColMat<I, f64>,
        SparseRowMatRef<'m, I, f64>,
        SparseColMatRef<'m, I, f64>,
        SparseRowMatMut<'m, I, f64>,
        SparseColMatMut<'m, I, f64>,
    );
}

#[cfg(feature = "nalgebra")]
mod from_nalgebra {
    use nalgebra_sparse::{CscMatrix, CsrMatrix};

    use super::{Error, IntoSource, Matrix, Source, ensure_square};

    impl<'a> TryFrom<&'a CsrMatrix<f64>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: &'a CsrMatrix<f64>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            Self::from_csr(a.row_offsets(), a.col_indices(), a.values())
        }
    }

    impl<'a> TryFrom<&'a CscMatrix<f64>> for Matrix<'a> {
        type Error = Error;

        fn try_from(a: &'a CscMatrix<f64>) -> Result<Self, Error> {
            ensure_square(a.nrows(), a.ncols())?;
            Self::from_csc(a.col_offsets(), a.row_indices(), a.values())
        }
    }

    into_source!([] &'a CsrMatrix<f64>, [] &'a CscMatrix<f64>);
}
