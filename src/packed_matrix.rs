//! The solver's matrix-vector product, as a public type.

use std::fmt;

use crate::{
    Error, Matrix, Operator, Options,
    kernel::{Double, Engine, Running, ScaledCsr, Sell, Vector},
    vocabulary::{collective_attempt, ensure_memory},
};

/// A square matrix packed for the solver's vectorised, parallel product.
///
/// Use it to build an [`Operator`] or a [`Preconditioner`](crate::Preconditioner) out of sparse
/// matrices. The matrix need not be symmetric. To solve with it, hand the solver the [`Matrix`]
/// instead, which lets it fuse the product with the rest of an iteration.
///
/// ```
/// use spgsolve::{Matrix, Operator, Options, PackedMatrix};
///
/// let a = Matrix::from_csr(&[0, 2, 3], &[0, 1, 1], &[4.0, 1.0, 3.0])?;
/// let mut y = [0.0; 2];
/// PackedMatrix::new(&a, &Options::new())?.apply(&[1.0, 2.0], &mut y);
/// assert_eq!(y, [6.0, 6.0]);
/// # Ok::<(), spgsolve::Error>(())
/// ```
pub struct PackedMatrix {
    engine: Engine,
    packed: Sell,
    x: Vector,
}

impl PackedMatrix {
    /// Packs a copy of `matrix`. Of the options, only the threads and the kernel matter. For a
    /// distributed matrix, this call and each product are collective.
    ///
    /// # Errors
    ///
    /// If an option is invalid or memory is short.
    pub fn new(matrix: &Matrix<'_>, options: &Options) -> Result<Self, Error> {
        let _running = Running::enter();
        let comm = matrix.rows().comm();
        collective_attempt(comm, || {
            options.validate()?;
            ensure_memory(Sell::most_bytes(matrix.nnz()))?;
            let mut engine = options.engine(comm, matrix.dim(), matrix.nnz())?;
            let x = Vector::filled(matrix.dim(), 1.0);
            let packed =
                Sell::new::<Double>(&mut engine, ScaledCsr::symmetric(matrix.rows(), &x, false));
            Ok(Self { engine, packed, x })
        })
    }

    /// The bytes that the packed form takes, all of which a product reads.
    pub fn bytes(&self) -> usize {
        self.packed.bytes()
    }
}

impl Operator for PackedMatrix {
    fn dim(&self) -> usize {
        self.x.len()
    }

    /// # Panics
    ///
    /// If `x` or `y` does not have [`dim`](Self::dim) entries.
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let _running = Running::enter();
        self.engine.copy(x, &mut self.x);
        self.engine.multiply(&self.packed, &self.x, y);
    }
}

impl fmt::Debug for PackedMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PackedMatrix")
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}
