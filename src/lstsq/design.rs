//! The matrix C as the user gives it.

use std::fmt;

use sprs::{CsMatViewI, SpIndex};

use super::{
    coefficients::Coefficients,
    products::{Products, UserProduct},
};
use crate::{
    Bound, Error, Index,
    kernel::{Csr, buffer, collected, with_host_fenv, zeroed_buffer},
    operator::Sealed,
    vocabulary::{Defect, attempt, ensure_memory},
};

/// The rectangular matrix C of a least-squares problem, with the weights of its rows.
///
/// It holds a copy of the entries. Indices may come in any order, and repeated ones are summed.
pub struct DesignMatrix<'a> {
    pub(super) shape: (usize, usize),
    pub(super) products: Products<'a>,
    pub(super) weights: Coefficients,
}

impl<'a> DesignMatrix<'a> {
    /// Takes the compressed sparse rows of a matrix with `column_count` columns.
    ///
    /// # Errors
    ///
    /// If the arrays do not fit together, an index is out of range, an entry is not finite, or
    /// memory is short.
    pub fn from_csr(
        column_count: usize,
        row_starts: &[impl Index],
        columns: &[impl Index],
        values: &[f64],
    ) -> Result<Self, Error> {
        Self::compressed(true, column_count, row_starts, columns, values)
    }

    /// Takes the compressed sparse columns of a matrix with `row_count` rows.
    ///
    /// # Errors
    ///
    /// As for [`from_csr`](Self::from_csr).
    pub fn from_csc(
        row_count: usize,
        column_starts: &[impl Index],
        rows: &[impl Index],
        values: &[f64],
    ) -> Result<Self, Error> {
        Self::compressed(false, row_count, column_starts, rows, values)
    }

    /// Takes the `view()` of a sprs matrix.
    ///
    /// # Errors
    ///
    /// If an entry is not finite, or memory is short.
    pub fn from_sprs<I: SpIndex + Index, P: SpIndex + Index>(
        c: CsMatViewI<'_, f64, I, P>,
    ) -> Result<Self, Error> {
        Self::compressed(
            c.is_csr(),
            c.inner_dims(),
            &c.proper_indptr(),
            c.indices(),
            c.data(),
        )
    }

    /// A matrix of this `shape` that is known only by its products. `apply(x, y)` overwrites `y`
    /// with C·`x`, and `apply_transposed` does the same with Cᵀ.
    pub fn from_operator(
        shape: (usize, usize),
        apply: impl FnMut(&[f64], &mut [f64]) + Send + 'a,
        apply_transposed: impl FnMut(&[f64], &mut [f64]) + Send + 'a,
    ) -> Self {
        Self::new(
            shape,
            Products::Operator([hosted(apply), hosted(apply_transposed)]),
        )
    }

    /// Gives the rows weights: one number for all, or one for each.
    ///
    /// # Errors
    ///
    /// If a weight is negative or not finite, or their number is wrong.
    pub fn with_weights<'w>(self, weights: impl Into<Bound<'w>>) -> Result<Self, Error> {
        Ok(Self {
            weights: Coefficients::non_negative("the weights", weights.into(), self.shape.0)?,
            ..self
        })
    }

    fn new(shape: (usize, usize), products: Products<'a>) -> Self {
        Self {
            shape,
            products,
            weights: Coefficients::All(1.0),
        }
    }

    fn compressed(
        by_rows: bool,
        inner: usize,
        starts: &[impl Index],
        indices: &[impl Index],
        values: &[f64],
    ) -> Result<Self, Error> {
        attempt(|| {
            ensure_memory(24 * values.len())?;
            let given = validated(
                by_rows,
                inner,
                &Sealed::widen(starts)?,
                &Sealed::narrow(indices)?,
                values,
            )?;
            let outer = given.rows().count();
            Ok(if by_rows {
                Self::new(
                    (outer, inner),
                    Products::Compressed {
                        rows: Some(given),
                        columns: None,
                    },
                )
            } else {
                Self::new(
                    (inner, outer),
                    Products::Compressed {
                        rows: None,
                        columns: Some(given),
                    },
                )
            })
        })
    }
}

fn hosted<'a>(mut product: impl FnMut(&[f64], &mut [f64]) + Send + 'a) -> UserProduct<'a> {
    Box::new(move |x, y| with_host_fenv(|| product(x, y)))
}

/// A copy of the arrays, with ascending indices and repeated entries summed.
fn validated(
    by_rows: bool,
    inner: usize,
    starts: &[usize],
    indices: &[u32],
    values: &[f64],
) -> Result<Csr, Error> {
    let refuse = |text: String| Err(Error::InvalidShape(text));
    if starts.first() != Some(&0) || !starts.is_sorted() {
        return refuse("the array of starts must begin with 0, and must not decrease".into());
    }
    let (outer, end) = (starts.len() - 1, starts[starts.len() - 1]);
    if outer.max(inner) > i32::MAX as usize {
        return refuse("C may have at most 2³¹ − 1 rows and columns".into());
    } else if (end, end) != (indices.len(), values.len()) {
        return refuse(format!(
            "the starts end at {end}, but there are {} indices and {} values",
            indices.len(),
            values.len()
        ));
    } else if let Some(position) = first(indices, |index| index as usize >= inner) {
        return refuse(format!(
            "the index at offset {position} is outside 0..{inner}"
        ));
    }
    let mut copy = Csr {
        starts: collected(starts.len(), |i| starts[i]),
        columns: zeroed_buffer(end),
        values: zeroed_buffer(end),
        column_count: inner,
        halo: None,
    };
    let (mut unsorted, mut len) = (buffer(0), 0);
    for i in 0..outer {
        let (own, values, start) = (
            &indices[starts[i]..starts[i + 1]],
            &values[starts[i]..starts[i + 1]],
            len,
        );
        let pairs = own.iter().zip(own.get(1..).unwrap_or_default());
        if pairs.fold(true, |all, (p, q)| all & (p < q)) {
            len += own.len();
            copy.columns[start..len].copy_from_slice(own);
            copy.values[start..len].copy_from_slice(values);
        } else {
            unsorted.clear();
            unsorted.extend(own.iter().zip(values));
            unsorted.sort_by_key(|entry| entry.0);
            for repeats in unsorted.chunk_by(|p, q| p.0 == q.0) {
                (copy.columns[len], copy.values[len]) =
                    (*repeats[0].0, repeats.iter().map(|entry| entry.1).sum());
                len += 1;
            }
        }
        copy.starts[i + 1] = len;
    }
    copy.truncate(outer, inner);
    if let Some(k) = first(&copy.values, |value| !value.is_finite()) {
        let (i, j) = (
            copy.starts.partition_point(|&start| start <= k) - 1,
            copy.columns[k] as usize,
        );
        let (row, column) = if by_rows { (i, j) } else { (j, i) };
        return Err(Defect::NonFiniteMatrix {
            row,
            column,
            value: copy.values[k],
        }
        .into());
    }
    Ok(copy)
}

/// The position of the first faulty item. There is seldom one, so it first looks with a loop that
/// vectorises.
fn first<T: Copy>(items: &[T], is_faulty: impl Fn(T) -> bool) -> Option<usize> {
    let has_any = items.iter().fold(false, |any, &item| any | is_faulty(item));
    has_any.then(|| items.iter().position(|&item| is_faulty(item)))?
}

impl fmt::Debug for DesignMatrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DesignMatrix")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
