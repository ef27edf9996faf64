//! The matrices of faer and nalgebra-sparse.

use spgsolve::{Error, IntoSystem, Matrix};

fn is_matrix<'a, A: IntoSystem<'a>>()
where
    Matrix<'a>: TryFrom<A, Error = Error>,
{
}

#[cfg(feature = "faer")]
fn from_faer<'a, 'm: 'a, I: faer::Index + spgsolve::Index>() {
    use faer::sparse::{
        SparseColMat, SparseColMatMut, SparseColMatRef, SparseRowMat, SparseRowMatMut,
        SparseRowMatRef,
    };

    is_matrix::<SparseRowMatRef<'a, I, f64>>();
    is_matrix::<SparseColMatRef<'a, I, f64>>();
    is_matrix::<&'a SparseRowMat<I, f64>>();
    is_matrix::<&'a SparseColMat<I, f64>>();
    is_matrix::<&'a SparseRowMatRef<'m, I, f64>>();
    is_matrix::<&'a SparseColMatRef<'m, I, f64>>();
    is_matrix::<&'a SparseRowMatMut<'m, I, f64>>();
    is_matrix::<&'a SparseColMatMut<'m, I, f64>>();
}

#[cfg(feature = "nalgebra")]
fn from_nalgebra() {
    is_matrix::<&nalgebra_sparse::CsrMatrix<f64>>();
    is_matrix::<&nalgebra_sparse::CscMatrix<f64>>();
}
