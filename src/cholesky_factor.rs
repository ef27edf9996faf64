//! The Cholesky factor, as a public type.

use std::{convert::identity, fmt, sync::Arc};

use sprs::CsMatI;

use crate::{
    CsrMatrix, Error, IntoSystem, Matrix, Options,
    cholesky::{DefiniteFactor, InverseOf, Symbolic},
    kernel::{COLUMNS, Comm, CsrView, Engine, Running, TILE, scalar::are_finite},
    operator::Source,
    system::positive_diagonal,
    vocabulary::{
        attempt, converted, ensure_finite, ensure_length, ensure_memory, reserved, zeros,
    },
};

/// The sparse Cholesky factorisation PAPᵀ = LLᵀ of a positive definite matrix.
///
/// Use it for what only a factor gives: the determinant, samples of a Gaussian, and entries of A⁻¹.
/// To solve systems, prefer a [`Solver`](crate::Solver), which checks its answers and also takes
/// semidefinite matrices.
///
/// ```
/// use spgsolve::{CholeskyFactor, Matrix, Options};
///
/// let a = Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0])?;
/// let mut factor = CholeskyFactor::new(a, &Options::new())?;
/// assert!((factor.logdet() - 11_f64.ln()).abs() < 1e-14);
/// assert!((factor.inverse_diagonal()?[0] - 3.0 / 11.0).abs() < 1e-14);
/// let mut x = [0.0; 2];
/// factor.solve(&[6.0, 7.0], &mut x)?;
/// assert!((x[1] - 2.0).abs() < 1e-14);
/// # Ok::<(), spgsolve::Error>(())
/// ```
pub struct CholeskyFactor {
    engine: Engine,
    /// It supplies the pattern, and the order in which the values were given.
    matrix: Matrix<'static>,
    factor: DefiniteFactor,
    options: Options,
}

impl CholeskyFactor {
    /// Orders and factorises `a`. Of the options, only the threads and the kernel matter.
    ///
    /// # Errors
    ///
    /// If `a` is not square, finite and symmetric, if it is an operator or distributed, or if memory
    /// is short. [`Error::NotPositiveDefinite`] names a row whose pivot is negative, or so small
    /// that rounding cannot tell it from zero.
    pub fn new<'m>(a: impl IntoSystem<'m>, options: &Options) -> Result<Self, Error> {
        let matrix = entries_of(a)?;
        options.validate()?;
        attempt(|| {
            let (_running, rows) = (Running::enter(), matrix.rows());
            let mut engine = options.engine(Comm::alone(), matrix.dim(), matrix.nnz())?;
            let diagonal = positive_diagonal(&mut engine, rows)?;
            let symbolic = Symbolic::analyse(&mut engine, rows)?;
            let factor = DefiniteFactor::new(&mut engine, &symbolic, rows, &diagonal)?;
            Ok(Self {
                engine,
                factor,
                matrix: matrix.try_into_owned()?,
                options: options.clone(),
            })
        })
    }

    /// The number of unknowns.
    pub fn dim(&self) -> usize {
        self.matrix.dim()
    }

    /// Factorises another matrix. If its pattern is the same, the ordering and the analysis stay.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new). This is then still the factor of the old matrix.
    pub fn update<'m>(&mut self, a: impl IntoSystem<'m>) -> Result<(), Error> {
        let matrix = entries_of(a)?;
        if matrix.has_pattern_of(&self.matrix) {
            let factor = refactorised(&mut self.engine, self.factor.symbolic(), matrix.rows())?;
            (self.matrix, self.factor) = (matrix.try_into_owned()?, factor);
        } else {
            *self = Self::new(matrix, &self.options)?;
        }
        Ok(())
    }

    /// Factorises new values on the same pattern, in the order of the matrix last given.
    ///
    /// # Errors
    ///
    /// As for [`update`](Self::update), or if the number of values differs.
    pub fn update_values(&mut self, values: &[f64]) -> Result<(), Error> {
        let values = &attempt(|| self.matrix.arrange(values))?;
        self.factor = refactorised(
            &mut self.engine,
            self.factor.symbolic(),
            CsrView {
                values,
                ..self.matrix.rows()
            },
        )?;
        Ok(())
    }

    /// The natural logarithm of the determinant of A.
    pub fn logdet(&self) -> f64 {
        self.factor.log_determinant()
    }

    /// Overwrites `x` with A⁻¹`b`, by two triangular solves. It does not check the residual.
    ///
    /// # Errors
    ///
    /// If a vector has the wrong length, or `b` is not finite.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Result<(), Error> {
        self.apply(InverseOf::Matrix, &[b], &mut [x])
    }

    /// Like [`solve`](Self::solve) for each column, with eight columns in each pass over L.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve), or if the numbers of columns differ. No x is changed then.
    pub fn solve_many(
        &mut self,
        b: &[impl AsRef<[f64]>],
        x: &mut [impl AsMut<[f64]>],
    ) -> Result<(), Error> {
        self.apply_many(InverseOf::Matrix, b, x)
    }

    /// Overwrites `x` with PᵀL⁻ᵀ`z`. If `z` is standard normal, the covariance of `x` is A⁻¹.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn sample(&mut self, z: &[f64], x: &mut [f64]) -> Result<(), Error> {
        self.apply(InverseOf::TransposedFactor, &[z], &mut [x])
    }

    /// Like [`sample`](Self::sample) for each column, with eight columns in each pass over L.
    ///
    /// # Errors
    ///
    /// As for [`solve_many`](Self::solve_many).
    pub fn sample_many(
        &mut self,
        z: &[impl AsRef<[f64]>],
        x: &mut [impl AsMut<[f64]>],
    ) -> Result<(), Error> {
        self.apply_many(InverseOf::TransposedFactor, z, x)
    }

    /// The diagonal of A⁻¹. It costs as much as [`selected_inverse`](Self::selected_inverse).
    ///
    /// # Errors
    ///
    /// If memory is short.
    pub fn inverse_diagonal(&mut self) -> Result<Vec<f64>, Error> {
        attempt(|| {
            let (_running, mut diagonal) = (Running::enter(), zeros(self.dim())?);
            let inverse = self.factor.inverse(&mut self.engine)?;
            (diagonal.iter_mut().enumerate()).for_each(|(i, entry)| *entry = inverse(i, i));
            Ok(diagonal)
        })
    }

    /// The entries of A⁻¹ on the pattern of A, in both triangles. For the time of the call it needs
    /// as much memory again as L has.
    ///
    /// # Errors
    ///
    /// If memory is short.
    pub fn selected_inverse(&mut self) -> Result<CsrMatrix, Error> {
        attempt(|| {
            let (_running, a, n) = (Running::enter(), self.matrix.rows(), self.dim());
            let inverse = self.factor.inverse(&mut self.engine)?;
            let mut values = zeros(a.values.len())?;
            self.engine
                .update_chunks((&mut values, TILE), 8 * a.values.len(), |chunk, values| {
                    let mut i = a.starts.partition_point(|&start| start <= chunk * TILE) - 1;
                    for (k, value) in (chunk * TILE..).zip(values) {
                        // Every row has an entry, on the diagonal.
                        i += usize::from(k == a.starts[i + 1]);
                        *value = inverse(i, a.columns[k] as usize);
                    }
                });
            drop(inverse);
            Ok(CsMatI::new(
                (n, n),
                converted(a.starts, identity)?,
                converted(a.columns, identity)?,
                values,
            ))
        })
    }

    /// A copy of L, in compressed columns.
    ///
    /// # Errors
    ///
    /// If memory is short.
    pub fn lower(&self) -> Result<CsMatI<f64, u32, usize>, Error> {
        attempt(|| self.factor.to_csc())
    }

    /// The number of nonzero entries of L. Counting them takes a pass over it.
    pub fn nnz(&self) -> usize {
        let _running = Running::enter();
        self.factor.nonzeros()
    }

    /// The permutation p, for which entry (i, j) of LLᵀ is entry (p\[i\], p\[j\]) of A.
    pub fn permutation(&self) -> &[u32] {
        self.factor.permutation()
    }

    fn apply_many(
        &mut self,
        inverse: InverseOf,
        b: &[impl AsRef<[f64]>],
        x: &mut [impl AsMut<[f64]>],
    ) -> Result<(), Error> {
        let (mut given, mut results) = (reserved(b.len())?, reserved(x.len())?);
        given.extend(b.iter().map(AsRef::as_ref));
        results.extend(x.iter_mut().map(AsMut::as_mut));
        attempt(|| {
            ensure_memory(2 * COLUMNS * size_of::<f64>() * self.dim())?;
            self.factor.reserve_block(b.len());
            Ok(())
        })?;
        self.apply(inverse, &given, &mut results)
    }

    fn apply(
        &mut self,
        inverse: InverseOf,
        b: &[&[f64]],
        x: &mut [&mut [f64]],
    ) -> Result<(), Error> {
        let _running = Running::enter();
        let name = if inverse == InverseOf::Matrix {
            "b"
        } else {
            "z"
        };
        if b.len() != x.len() {
            return Err(Error::InvalidShape(format!(
                "{name} has {} columns, and x has {}",
                b.len(),
                x.len()
            )));
        }
        for (b, x) in b.iter().zip(&*x) {
            ensure_length(name, b, self.dim())?;
            ensure_length("x", x, self.dim())?;
            if !are_finite(b) {
                ensure_finite(name, b)?;
            }
        }
        for (b, x) in b.chunks(COLUMNS).zip(x.chunks_mut(COLUMNS)) {
            self.factor.apply_many(&mut self.engine, inverse, b, x);
        }
        Ok(())
    }
}

fn entries_of<'m>(a: impl IntoSystem<'m>) -> Result<Matrix<'m>, Error> {
    match a.into_source()? {
        Source::Matrix(matrix) if matrix.rows().halo.is_none() => Ok(matrix),
        _ => Err(Error::InvalidOption(
            "a factor needs all entries of A in one process".into(),
        )),
    }
}

fn refactorised(
    engine: &mut Engine,
    symbolic: &Arc<Symbolic>,
    a: CsrView<'_>,
) -> Result<DefiniteFactor, Error> {
    attempt(|| {
        let _running = Running::enter();
        let diagonal = positive_diagonal(engine, a)?;
        DefiniteFactor::new(engine, symbolic, a, &diagonal)
    })
}

impl fmt::Debug for CholeskyFactor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CholeskyFactor")
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}
