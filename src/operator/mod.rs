//! The forms in which a user can pass the matrix A.

#[cfg(feature = "mpi")]
mod distributed;
mod foreign;
mod in_host_fenv;
mod matrix;
mod negated;
mod owned;
mod triangle;
mod value;
mod value_order;

pub(crate) use in_host_fenv::InHostFenv;
pub(crate) use matrix::Sealed;
pub use matrix::{Index, Matrix};
pub(crate) use negated::negate;
pub use triangle::Triangle;
pub(crate) use value_order::ValueOrder;

use crate::{Error, kernel::Comm};

/// A symmetric positive definite matrix that is known only by its products.
///
/// The solver calls it on the thread that called the solver, one call at a time. It also calls it
/// once or twice during set-up, to estimate its norm and to test whether the constant vector is a
/// null vector. Its symmetry is not checked, and of the built-in preconditioners only Jacobi can
/// work with it. [`FnOperator`] makes one from a closure.
pub trait Operator {
    /// The number of rows and of columns.
    fn dim(&self) -> usize;

    /// Overwrites `y` with A·`x`. Both have [`dim`](Self::dim) entries.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);

    /// The diagonal of A, or a positive approximation. It enables Jacobi scaling.
    fn diagonal(&self) -> Option<&[f64]> {
        None
    }
}

impl<T: Operator + ?Sized> Operator for &mut T {
    fn dim(&self) -> usize {
        (**self).dim()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        (**self).apply(x, y);
    }

    fn diagonal(&self) -> Option<&[f64]> {
        (**self).diagonal()
    }
}

/// An [`Operator`] whose product is a closure.
///
/// ```
/// use spgsolve::FnOperator;
///
/// let a = FnOperator::new(2, |x, y| {
///     y[0] = 4.0 * x[0] + x[1];
///     y[1] = x[0] + 3.0 * x[1];
/// });
/// let x = spgsolve::solve(a.with_diagonal(vec![4.0, 3.0]), &[6.0, 7.0])?.x;
/// assert!((x[1] - 2.0).abs() < 1e-7);
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FnOperator<F> {
    dim: usize,
    product: F,
    diagonal: Option<Vec<f64>>,
}

impl<F: FnMut(&[f64], &mut [f64])> FnOperator<F> {
    /// An operator of size `dim`, where `product(x, y)` overwrites `y` with A·`x`.
    pub fn new(dim: usize, product: F) -> Self {
        Self {
            dim,
            product,
            diagonal: None,
        }
    }

    /// Adds the diagonal of A, for Jacobi scaling.
    #[must_use]
    pub fn with_diagonal(mut self, diagonal: Vec<f64>) -> Self {
        self.diagonal = Some(diagonal);
        self
    }
}

impl<F: FnMut(&[f64], &mut [f64])> Operator for FnOperator<F> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        (self.product)(x, y);
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.diagonal.as_deref()
    }
}

/// Anything that can be handed over as A.
///
/// That is a [`Matrix`], an [`Operator`], any sprs matrix or a reference to one, and with the
/// features `faer` and `nalgebra` a reference to one of their compressed matrices. The values of
/// those crates' matrices may be `f64`, or `f32`, which is widened. The trait is sealed: for a type
/// of your own, implement [`Operator`] or make a [`Matrix`].
pub trait IntoSystem<'a>: sealed::IntoSource<'a> {}

impl<'a, T: sealed::IntoSource<'a>> IntoSystem<'a> for T {}

pub(crate) use sealed::Source;

impl Source<'_> {
    pub(crate) fn dim(&self) -> usize {
        match self {
            Self::Matrix(matrix) => matrix.dim(),
            Self::Operator(operator) => operator.dim(),
        }
    }

    pub(crate) fn comm(&self) -> &Comm {
        match self {
            Self::Matrix(matrix) => matrix.rows().comm(),
            Self::Operator(_) => Comm::alone(),
        }
    }
}

mod sealed {
    use super::{Error, InHostFenv, Matrix, Operator};

    /// A, as the user gave it.
    pub enum Source<'a> {
        Matrix(Matrix<'a>),
        Operator(Box<dyn Operator + Send + 'a>),
    }

    pub trait IntoSource<'a> {
        fn into_source(self) -> Result<Source<'a>, Error>;
    }

    impl<'a, T: Operator + Send + 'a> IntoSource<'a> for T {
        fn into_source(self) -> Result<Source<'a>, Error> {
            Ok(Source::Operator(Box::new(InHostFenv(self))))
        }
    }

    impl<'a> IntoSource<'a> for Matrix<'a> {
        fn into_source(self) -> Result<Source<'a>, Error> {
            Ok(Source::Matrix(self))
        }
    }

    impl<'a> IntoSource<'a> for &'a Matrix<'_> {
        fn into_source(self) -> Result<Source<'a>, Error> {
            Ok(Source::Matrix(self.view()))
        }
    }
}
