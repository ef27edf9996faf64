//! A symmetric matrix from one of its triangles.

use std::str::FromStr;

use super::{matrix::Matrix, value_order::ValueOrder};
use crate::{
    Error,
    kernel::{CsrView, checkpoint_at},
    vocabulary::{choose, collective_attempt, converted, ensure_memory, owned, zeros},
};

/// The half of a symmetric matrix that is given, with the diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Triangle {
    /// The entries whose column is at most their row.
    Lower,
    /// The entries whose column is at least their row.
    Upper,
}

impl Triangle {
    fn name(self) -> &'static str {
        match self {
            Self::Lower => "lower",
            Self::Upper => "upper",
        }
    }

    fn holds(self, row: usize, column: usize) -> bool {
        row == column || (column < row) == (self == Self::Lower)
    }

    /// Calls `visit` with the row, the column and the position in `given` of each entry of the whole
    /// matrix. Within each row, the columns come in ascending order.
    fn unfold(self, given: CsrView<'_>, mut visit: impl FnMut(usize, usize, usize)) {
        for i in 0..given.count() {
            checkpoint_at(i);
            for (position, (j, _)) in (given.starts[i]..).zip(given.entries(i)) {
                if self.holds(i, j) {
                    visit(i, j, position);
                    if i != j {
                        visit(j, i, position);
                    }
                }
            }
        }
    }

    /// Rejects a matrix whose off-diagonal entries all lie in the other triangle. Mirroring it
    /// would silently give a diagonal matrix, and a wrong answer.
    fn ensure_given(self, given: CsrView<'_>) -> Result<(), Error> {
        let has_entries = |inside: bool| {
            (0..given.count()).any(|i| {
                let mut row = given.entries(i);
                row.any(|(j, value)| i != j && value != 0.0 && self.holds(i, j) == inside)
            })
        };
        if has_entries(true) || !has_entries(false) {
            return Ok(());
        }
        Err(Error::InvalidOption(format!(
            "the {} triangle was named, but all entries off the diagonal lie in the other one",
            self.name()
        )))
    }
}

impl FromStr for Triangle {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("triangle", name, &[Self::Lower, Self::Upper], Self::name)
    }
}

impl Matrix<'_> {
    /// The symmetric matrix that has this `triangle` of `self`. Entries in the other one are ignored.
    ///
    /// [`Solver::update_values`](crate::Solver::update_values) still takes the values as they
    /// were first given.
    ///
    /// ```
    /// use spgsolve::{Matrix, Triangle};
    ///
    /// let a = Matrix::from_csr(&[0, 1, 3], &[0, 0, 1], &[4.0, 1.0, 3.0])?.mirror(Triangle::Lower)?;
    /// let x = spgsolve::solve(a, &[6.0, 7.0])?.x;
    /// assert!((x[1] - 2.0).abs() < 1e-7);
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If only the other triangle has entries off the diagonal, if the matrix is distributed, or if
    /// memory is short.
    pub fn mirror(self, triangle: Triangle) -> Result<Matrix<'static>, Error> {
        let (n, given) = (self.dim(), self.rows());
        collective_attempt(given.comm(), || {
            if self.halo.is_some() {
                return Err(Error::InvalidOption(
                    "across ranks the mirror images belong to others; give each rank its whole rows"
                        .into(),
                ));
            }
            triangle.ensure_given(given)?;
            ensure_memory(48 * self.nnz() + 16 * n)?;
            let mut starts: Vec<usize> = zeros(n + 1)?;
            triangle.unfold(given, |row, _, _| starts[row + 1] += 1);
            (0..n).for_each(|row| starts[row + 1] += starts[row]);

            let mut next = converted(&starts, |start| start)?;
            let (mut columns, mut sources) = (zeros(starts[n])?, zeros(starts[n])?);
            triangle.unfold(given, |row, column, source| {
                (columns[next[row]], sources[next[row]]) = (column as u32, source);
                next[row] += 1;
            });
            let values = converted(&sources, |source| given.values[source])?;
            let mut half_len = self.nnz();
            if let Some((earlier, earlier_len)) = &self.order.mirror {
                sources
                    .iter_mut()
                    .for_each(|source| *source = earlier[*source]);
                half_len = *earlier_len;
            }
            let places = self.order.view().places.map(owned).transpose()?;
            Ok(Matrix {
                starts: starts.into(),
                columns: columns.into(),
                values: values.into(),
                order: ValueOrder {
                    places,
                    mirror: Some((sources.into(), half_len)),
                },
                halo: None,
            })
        })
    }
}
