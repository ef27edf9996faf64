//! The caller's compressed sparse rows.

use std::{borrow::Cow, ops::Sub};

use spgsolve::{Index, Matrix, Triangle};

use crate::{
    pointer::{array, with_capacity},
    status::{Failure, IndexBase, Status},
};

/// How the caller's arrays are to be read.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub triangle: Option<Triangle>,
    pub base: IndexBase,
}

/// `int32_t` or `int64_t`.
pub trait CIndex: Index + Into<i64> + From<u8> + Sub<Output = Self> {}

impl CIndex for i32 {}
impl CIndex for i64 {}

/// The arrays of a matrix, with indices that count from 0.
pub struct Arrays<'a, I: CIndex> {
    pub starts: Cow<'a, [I]>,
    pub columns: Cow<'a, [I]>,
    pub values: &'a [f64],
}

impl<I: CIndex> Arrays<'_, I> {
    /// Reads `n` rows with up to `width` columns.
    ///
    /// # Safety
    ///
    /// The pointers are null, or valid for n + 1 starts and as many entries as the last start says.
    pub unsafe fn new(
        (n, width): (usize, usize),
        (starts, columns, values): (*const I, *const I, *const f64),
        base: IndexBase,
    ) -> Result<Self, Failure> {
        ensure_dim(n)?;
        // SAFETY: this function's contract.
        let starts = unsafe { array(starts, n + 1, "row_starts") }?;
        let (first, end, base) = (starts[0].into(), starts[n].into(), base as i64);
        // With the wrong base the last start would overstate the arrays, so nothing more is read.
        if first != base {
            let text = format!(
                "the array of starts must begin with {base}, but begins with {first}; \
                 spgsolve_options_set_index_base says whether the arrays count from 0 or 1"
            );
            return Err(Failure::new(Status::SpgsolveInvalidShape, text));
        }
        let count = usize::try_from(end.saturating_sub(base)).unwrap_or(0);
        // SAFETY: this function's contract.
        let (columns, values) = unsafe {
            (
                array(columns, count, "columns")?,
                array(values, count, "values")?,
            )
        };
        if base == 0 {
            return Ok(Self {
                starts: starts.into(),
                columns: columns.into(),
                values,
            });
        }
        Ok(Self {
            starts: from_zero(starts, count + 1, "row_starts")?.into(),
            columns: from_zero(columns, width, "columns")?.into(),
            values,
        })
    }

    /// A copy with both triangles, which borrows nothing from the caller.
    pub fn matrix(&self, triangle: Option<Triangle>) -> Result<Matrix<'static>, Failure> {
        Ok(whole_copy(
            Matrix::from_csr(&self.starts, &self.columns, self.values)?,
            triangle,
        )?)
    }
}

pub fn whole_copy(
    given: Matrix<'_>,
    triangle: Option<Triangle>,
) -> Result<Matrix<'static>, spgsolve::Error> {
    match triangle {
        Some(triangle) => given.mirror(triangle),
        None => given.try_into_owned(),
    }
}

/// Subtracts 1 from `indices`, which must lie between 1 and `most`.
fn from_zero<I: CIndex>(indices: &[I], most: usize, name: &str) -> Result<Vec<I>, Failure> {
    let mut shifted = with_capacity(indices.len(), name)?;
    for (place, &index) in (1..).zip(indices) {
        let number: i64 = index.into();
        if number < 1 || number as u64 > most as u64 {
            let text = format!(
                "entry {place} of {name} is {number}, but it must lie between 1 and {most}"
            );
            return Err(Failure::new(Status::SpgsolveInvalidShape, text));
        }
        shifted.push(index - I::from(1));
    }
    Ok(shifted)
}

pub fn ensure_dim(n: usize) -> Result<(), Failure> {
    if i32::try_from(n).is_ok() {
        return Ok(());
    }
    let text = format!("n is {n}, and the limit is 2^31 - 1");
    Err(Failure::new(Status::SpgsolveInvalidShape, text))
}
