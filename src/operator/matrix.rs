//! A validated square matrix in CSR form, borrowed where its arrays allow.

use std::{borrow::Cow, sync::Arc};

use super::{
    value::Value,
    value_order::{ValueOrder, place},
};
use crate::{
    Error,
    kernel::{Buffer, CsrView, Halo, PIECE, checkpoint, checkpoint_at, collected, zeroed_buffer},
    vocabulary::{attempt, collective_attempt, ensure_memory, owned, reserved, zeros},
};

/// A square sparse matrix with both of its triangles, made from compressed arrays.
///
/// CSR arrays with ascending, unrepeated indices are borrowed (indices that are not 32 bits wide
/// are copied). Any other arrays are copied and sorted, and repeated entries are summed.
/// [`mirror`](Self::mirror) completes one of which only a triangle was given.
///
/// ```
/// use spgsolve::Matrix;
///
/// let a = Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0])?;
/// let x = spgsolve::solve(&a, &[6.0, 7.0])?.x;
/// assert!((x[0] - 1.0).abs() < 1e-7);
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matrix<'a> {
    pub(super) starts: Cow<'a, [usize]>,
    pub(super) columns: Cow<'a, [u32]>,
    pub(super) values: Cow<'a, [f64]>,
    pub(super) order: ValueOrder<'a>,
    /// The ghost columns, if the matrix is distributed.
    pub(super) halo: Option<Arc<Halo>>,
}

/// The starts, the indices and the values.
pub(super) type Arrays<'a> = (Cow<'a, [usize]>, Cow<'a, [u32]>, Cow<'a, [f64]>);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum StorageOrder {
    ByRows,
    ByColumns,
}

impl<'a> Matrix<'a> {
    /// Takes compressed sparse rows: row `i` has the entries `row_starts[i]..row_starts[i + 1]`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidShape`] if the arrays do not fit together, an index is out of range, or
    /// there are 2³¹ rows or more. [`Error::OutOfMemory`] if a copy does not fit.
    pub fn from_csr(
        row_starts: &'a [impl Index],
        columns: &'a [impl Index],
        values: &'a [f64],
    ) -> Result<Self, Error> {
        Self::from_slices(StorageOrder::ByRows, row_starts, columns, values)
    }

    /// Takes compressed sparse columns.
    ///
    /// # Errors
    ///
    /// As for [`from_csr`](Self::from_csr).
    pub fn from_csc(
        column_starts: &'a [impl Index],
        rows: &'a [impl Index],
        values: &'a [f64],
    ) -> Result<Self, Error> {
        Self::from_slices(StorageOrder::ByColumns, column_starts, rows, values)
    }

    /// The number of rows and of columns. For a distributed matrix, the number of local rows.
    pub fn dim(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of stored entries, after repeated ones were summed.
    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// Copies whatever is borrowed, for a solver that outlives the arrays. Like `clone`, it aborts
    /// if memory runs out; [`try_into_owned`](Self::try_into_owned) does not.
    pub fn into_owned(self) -> Matrix<'static> {
        Matrix {
            starts: self.starts.into_owned().into(),
            columns: self.columns.into_owned().into(),
            values: self.values.into_owned().into(),
            order: self.order.into_owned(),
            halo: self.halo,
        }
    }

    /// Copies whatever is borrowed, for a solver that outlives the arrays. For a distributed
    /// matrix, the call is collective.
    ///
    /// # Errors
    ///
    /// If memory is short.
    pub fn try_into_owned(self) -> Result<Matrix<'static>, Error> {
        collective_attempt(&self.rows().comm().clone(), || {
            ensure_memory(size_of_val(&*self.starts) + 12 * self.nnz())?;
            Ok(Matrix {
                starts: owned(self.starts)?,
                columns: owned(self.columns)?,
                values: owned(self.values)?,
                order: self.order.try_into_owned()?,
                halo: self.halo,
            })
        })
    }

    pub(super) fn from_slices(
        order: StorageOrder,
        starts: &'a [impl Index],
        indices: &'a [impl Index],
        values: &'a [impl Value],
    ) -> Result<Self, Error> {
        attempt(|| {
            let (starts, indices) = (Sealed::widen(starts)?, Sealed::narrow(indices)?);
            Self::new(order, starts, indices, Value::widen(values)?)
        })
    }

    /// Validates the arrays, and sorts them if necessary. It must be called inside an [`attempt`].
    pub(super) fn new(
        order: StorageOrder,
        starts: Cow<'a, [usize]>,
        columns: Cow<'a, [u32]>,
        values: Cow<'a, [f64]>,
    ) -> Result<Self, Error> {
        Self::with_halo(order, (starts, columns, values), None)
    }

    /// Like [`new`](Self::new), for arrays whose indices are known to be in range and ascending, as
    /// those of sprs are.
    pub(super) fn of_sorted(order: StorageOrder, arrays: Arrays<'a>) -> Result<Self, Error> {
        if order == StorageOrder::ByRows && arrays.0.len() <= i32::MAX as usize {
            return Ok(Self::as_given(arrays, None));
        }
        Self::with_halo(order, arrays, None)
    }

    fn as_given((starts, columns, values): Arrays<'a>, halo: Option<Arc<Halo>>) -> Self {
        Self {
            starts,
            columns,
            values,
            order: ValueOrder::default(),
            halo,
        }
    }

    pub(super) fn with_halo(
        order: StorageOrder,
        (starts, columns, values): Arrays<'a>,
        halo: Option<Arc<Halo>>,
    ) -> Result<Self, Error> {
        validate(
            &starts,
            &columns,
            &values,
            halo.as_ref().map_or(0, |halo| halo.ghosts.len()),
        )?;
        let matrix = Self::as_given((starts, columns, values), halo);
        if order == StorageOrder::ByRows && matrix.rows_ascend() {
            Ok(matrix)
        } else {
            matrix.rearranged(order)
        }
    }

    pub(super) fn view(&self) -> Matrix<'_> {
        Matrix {
            starts: Cow::Borrowed(&self.starts),
            columns: Cow::Borrowed(&self.columns),
            values: Cow::Borrowed(&self.values),
            order: self.order.view(),
            halo: self.halo.clone(),
        }
    }

    pub(crate) fn rows(&self) -> CsrView<'_> {
        CsrView {
            starts: &self.starts,
            columns: &self.columns,
            values: &self.values,
            column_count: self.halo.as_ref().map_or(self.dim(), |halo| halo.len()),
            halo: self.halo.as_ref(),
        }
    }

    /// Permutes new `values`, which are in the order that the user gave, into CSR order.
    pub(crate) fn arrange(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        self.order.arrange(values, self.nnz())
    }

    /// Whether the two have their entries in the same places, on this process.
    pub(crate) fn has_pattern_of(&self, other: &Matrix<'_>) -> bool {
        let [own_ghosts, other_ghosts] =
            [self.rows(), other.rows()].map(|a| a.halo.map(|halo| &*halo.ghosts));
        (self.rows().first(), own_ghosts) == (other.rows().first(), other_ghosts)
            && self.starts == other.starts
            && self.columns == other.columns
    }

    /// The values in CSR order, and the order in which the user gave them.
    pub(crate) fn into_values(self) -> Result<(Vec<f64>, ValueOrder<'static>), Error> {
        Ok((
            owned(self.values)?.into_owned(),
            self.order.try_into_owned()?,
        ))
    }

    pub(crate) fn set_value_order(&mut self, order: ValueOrder<'a>) {
        self.order = order;
    }

    /// Replaces the values with a result of [`arrange`](Self::arrange).
    pub(crate) fn set_values(&mut self, values: Vec<f64>) {
        self.values = values.into();
    }

    fn rows_ascend(&self) -> bool {
        // The rows ascend if every descent in the array of columns is at the start of a row.
        // Counting descents over the whole array vectorises, where a loop for each row would not.
        let columns = &*self.columns;
        let pieces = columns
            .chunks(PIECE)
            .zip(columns.get(1..).unwrap_or(&[]).chunks(PIECE));
        let count = |(these, next): (&[u32], &[u32])| {
            checkpoint();
            // Valid columns fit in 31 bits, and narrow signed lanes compare fastest.
            let pairs = these.iter().zip(next);
            pairs
                .map(|(&a, &b)| u32::from(a as i32 >= b as i32))
                .sum::<u32>() as usize
        };
        let descents: usize = pieces.map(count).sum();
        let new_rows = self
            .starts
            .windows(2)
            .filter(|row| 0 < row[0] && row[0] < row[1]);
        descents
            == new_rows
                .filter(|row| columns[row[0] - 1] >= columns[row[0]])
                .count()
    }

    /// The same matrix in CSR form, with ascending columns and repeated entries summed.
    fn rearranged(self, order: StorageOrder) -> Result<Self, Error> {
        ensure_memory(36 * self.nnz() + 16 * self.dim())?;
        let (n, given) = (self.dim(), self.rows());
        let (row_starts, mut entries) = match order {
            StorageOrder::ByRows => (
                collected(n + 1, |i| given.starts[i]),
                collected(self.nnz(), |k| (given.columns[k], k)),
            ),
            StorageOrder::ByColumns => {
                let mut entries: Buffer<(u32, usize)> = zeroed_buffer(self.nnz());
                (
                    given.transpose_with(|to, column, from| entries[to] = (column as u32, from)),
                    entries,
                )
            }
        };
        let mut starts = zeros(n + 1)?;
        let mut columns = reserved(entries.len())?;
        let mut places = zeros(entries.len())?;
        for i in 0..n {
            checkpoint_at(i);
            let row = &mut entries[row_starts[i]..row_starts[i + 1]];
            row.sort_unstable();
            for &(column, position) in &*row {
                if columns.len() == starts[i] || columns.last() != Some(&column) {
                    columns.push(column);
                }
                places[position] = columns.len() - 1;
            }
            starts[i + 1] = columns.len();
        }
        Ok(Self {
            values: place(given.values, &places, columns.len())?.into(),
            starts: starts.into(),
            columns: columns.into(),
            order: ValueOrder {
                places: Some(places.into()),
                mirror: None,
            },
            halo: self.halo,
        })
    }
}

/// Whether an index is `n` or more, for `n` below 2³¹. Without a branch, the loop vectorises.
fn any_outside(indices: &[u32], n: u32) -> bool {
    checkpoint();
    let room = |index: u32| n.wrapping_sub(1).wrapping_sub(index);
    indices
        .iter()
        .fold(0, |signs, &index| signs | index | room(index))
        >> 31
        != 0
}

fn validate(starts: &[usize], indices: &[u32], values: &[f64], ghosts: usize) -> Result<(), Error> {
    let n = starts.len().saturating_sub(1);
    let fault = if starts.first() != Some(&0) {
        "the array of starts must begin with 0, and have one entry more than there are rows".into()
    } else if n > i32::MAX as usize {
        format!("the matrix has {n} rows, and the limit is 2³¹ − 1")
    } else if n + ghosts > i32::MAX as usize {
        format!("a rank's {n} rows reach {ghosts} others, which passes 2³¹ − 1; take more ranks")
    } else if !starts.is_sorted() {
        "the array of starts must not decrease or be negative".into()
    } else if starts[n] != indices.len() || starts[n] != values.len() {
        let (end, indices, values) = (starts[n], indices.len(), values.len());
        format!("the starts end at {end}, but there are {indices} indices and {values} values")
    } else if indices
        .chunks(PIECE)
        .any(|piece| any_outside(piece, (n + ghosts) as u32))
    {
        let position = indices
            .iter()
            .take_while(|&&index| (index as usize) < n)
            .count();
        format!(
            "the index at offset {position} is outside 0..{n}; the matrix must be square, and \
             its indices 0-based"
        )
    } else {
        return Ok(());
    };
    Err(Error::InvalidShape(fault))
}

/// An integer type that a [`Matrix`] takes for indices: 16, 32 or 64 bits or pointer-sized, signed
/// or not. The trait is sealed.
pub trait Index: Sealed {}

pub(crate) use sealed::Sealed;

mod sealed {
    use std::borrow::Cow;

    use crate::{Error, vocabulary::converted};

    /// Converts index arrays. A number that does not fit becomes the largest one, which validation
    /// rejects.
    pub trait Sealed: Copy + TryInto<u32> + TryInto<usize> + 'static {
        fn narrow(indices: &[Self]) -> Result<Cow<'_, [u32]>, Error> {
            converted(indices, |i| i.try_into().unwrap_or(u32::MAX)).map(Cow::Owned)
        }

        fn widen(starts: &[Self]) -> Result<Cow<'_, [usize]>, Error> {
            converted(starts, |i| i.try_into().unwrap_or(usize::MAX)).map(Cow::Owned)
        }
    }

    impl Sealed for u32 {
        fn narrow(indices: &[Self]) -> Result<Cow<'_, [u32]>, Error> {
            Ok(indices.into())
        }
    }

    impl Sealed for i32 {
        fn narrow(indices: &[Self]) -> Result<Cow<'_, [u32]>, Error> {
            Ok(bytemuck::cast_slice(indices).into())
        }
    }

    impl Sealed for usize {
        fn widen(starts: &[Self]) -> Result<Cow<'_, [usize]>, Error> {
            Ok(starts.into())
        }
    }

    impl Sealed for u16 {}
    impl Sealed for i16 {}
    impl Sealed for u64 {}
    impl Sealed for i64 {}
    impl Sealed for isize {}
}

impl<T: Sealed> Index for T {}
