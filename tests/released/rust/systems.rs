//! Everything that can be A: matrices and operators.

use std::{fmt::Debug, hash::Hash, ops::Deref, str::FromStr};

use spgsolve::{
    CsrMatrix, Error, FnOperator, Index, IntoSystem, Matrix, Operator, Options, PackedMatrix,
    Triangle,
    sprs::{CsMatBase, CsMatI, SpIndex},
};

use super::AutoTraits;

/// The alias, and the sprs behind it.
const _: fn(CsrMatrix) -> CsMatI<f64, u32, usize> = |a| a;

implements!(u16, i16, u32, i32, u64, i64, usize, isize: Index);

/// What generic code may assume of an index.
fn index(i: impl Index) -> impl Copy + TryInto<u32> + TryInto<usize> + 'static {
    i
}

implements!(Matrix<'_>: AutoTraits + Clone + Debug + TryFrom<CsrMatrix, Error = Error>);

fn from_arrays<'a>(
    starts: &'a [impl Index],
    indices: &'a [impl Index],
    values: &'a [f64],
) -> [Result<Matrix<'a>, Error>; 2] {
    [
        Matrix::from_csr(starts, indices, values),
        Matrix::from_csc(starts, indices, values),
    ]
}

fn plain_methods<'a>(_: Matrix<'a>) {
    let _: [fn(&Matrix<'a>) -> usize; 2] = [Matrix::dim, Matrix::nnz];
    let _: fn(Matrix<'a>) -> Matrix<'static> = Matrix::into_owned;
    let _: fn(Matrix<'a>) -> Result<Matrix<'static>, Error> = Matrix::try_into_owned;
    let _: fn(Matrix<'a>, Triangle) -> Result<Matrix<'static>, Error> = Matrix::mirror;
}

fn from_vectors(
    starts: Vec<impl Index>,
    columns: Vec<impl Index>,
    values: Vec<f64>,
) -> Result<Matrix<'static>, Error> {
    Matrix::from_owned_csr(starts, columns, values)
}

implements!(Triangle: AutoTraits + Copy + Debug + Eq + FromStr<Err = Error> + Hash);

/// Users can match it without a wildcard, so it cannot gain a variant either.
const _: fn(Triangle) = |(Triangle::Lower | Triangle::Upper)| ();

fn covariant<'long: 'short, 'short>(a: Matrix<'long>) -> Matrix<'short> {
    a
}

fn borrowed_sprs<'a, I, P, Ps, Is, Vs>(
    a: &'a CsMatBase<f64, I, Ps, Is, Vs, P>,
) -> (Result<Matrix<'a>, Error>, impl IntoSystem<'a>)
where
    I: SpIndex + Index,
    P: SpIndex + Index,
    Ps: Deref<Target = [P]>,
    Is: Deref<Target = [I]>,
    Vs: Deref<Target = [f64]>,
{
    (Matrix::try_from(a), a)
}

fn owned_sprs<'a>(a: CsrMatrix) -> impl IntoSystem<'a> {
    a
}

fn owned_matrix<'a>(a: Matrix<'a>) -> impl IntoSystem<'a> {
    a
}

fn borrowed_matrix<'a>(a: &'a Matrix<'_>) -> impl IntoSystem<'a> {
    a
}

fn operator<'a>(a: impl Operator + Send + 'a) -> impl IntoSystem<'a> {
    a
}

/// It has only the methods that are required.
struct OwnOperator;

impl Operator for OwnOperator {
    fn dim(&self) -> usize {
        0
    }

    fn apply(&mut self, _x: &[f64], _y: &mut [f64]) {}
}

const _: fn(&OwnOperator) -> Option<&[f64]> = <OwnOperator as Operator>::diagonal;

implements!(&mut OwnOperator, &mut dyn Operator, PackedMatrix: Operator);
implements!(FnOperator<fn(&[f64], &mut [f64])>: AutoTraits + Clone + Debug);

fn closure_as_operator<F: FnMut(&[f64], &mut [f64])>(a: FnOperator<F>) -> impl Operator {
    let _: fn(usize, F) -> FnOperator<F> = FnOperator::new;
    let _: fn(FnOperator<F>, Vec<f64>) -> FnOperator<F> = FnOperator::with_diagonal;
    a
}

implements!(PackedMatrix: Debug + Send + Sync + Unpin);

const _: fn(&Matrix<'_>, &Options) -> Result<PackedMatrix, Error> = PackedMatrix::new;
const _: fn(&PackedMatrix) -> usize = PackedMatrix::bytes;

fn largest_eigenvalue(a: impl Operator, max_products: usize) -> f64 {
    spgsolve::largest_eigenvalue(a, max_products)
}
