//! PETSc's binary format: a sequence of objects, each a class id, sizes and big-endian arrays.
//!
//! The file does not say how PETSc was built. The class id shows the width of an index. Scalars
//! other than real doubles show only in that an object does not end where it should, so complex
//! singles, which are as wide as real doubles, cannot be detected.

use std::io::Read;

use super::numbers::{NumberClass, NumberType, checked_shape, corrupt, to_count, to_index};
use super::selector::{ArrayInfo, ArraySelector, MAX_ARRAYS, too_many};
use super::sparse;
use crate::io::assemble::check_size_against_entries;
use crate::io::contents::{Contents, ValueStorage};
use crate::io::error::{ReadError, Result, cut_off};
use crate::io::memory;
use crate::io::stream::{Decompressed, fill};

const VECTOR: u32 = 1_211_214;
const MATRIX: u32 = 1_211_216;
const INDEX_SET: u32 = 1_211_218;
/// A dense matrix has this in place of its number of entries.
const DENSE: f64 = -1.0;
/// With 32-bit indices, PETSc writes this for any larger number of entries.
const SATURATED: f64 = i32::MAX as f64;
const SCALAR: NumberType = NumberType::big_endian(NumberClass::Real, 8);
pub const OTHER_SCALARS: &str =
    "or PETSc was built with other scalars than real doubles, the only ones read";

/// The type of the indices, if `head` starts a file of this format.
pub fn index_type(head: &[u8]) -> Option<NumberType> {
    let types = [4, 8].map(|width| NumberType::big_endian(NumberClass::Signed, width));
    types.into_iter().find(|index| {
        let class = head.get(..index.width).map(|id| index.decode(id));
        [VECTOR, MATRIX, INDEX_SET]
            .iter()
            .any(|&id| class == Some(id.into()))
    })
}

/// The header of one object.
#[derive(Clone, Copy)]
pub enum PetscObject {
    IndexSet(usize),
    Vector(usize),
    /// The values follow in row-major order.
    Dense((usize, usize)),
    /// The shape, and the number of entries unless that overflowed. The row lengths follow, then
    /// the column indices, then the values.
    Sparse((usize, usize), Option<usize>),
}

impl PetscObject {
    /// Reads the next header, or returns `None` at the end of the file.
    pub fn next(mut file: &mut dyn Read, index: NumberType) -> Result<Option<Self>> {
        let class = &mut [0; 8][..index.width];
        let class = match fill(&mut file, class).map_err(ReadError::from_io)? {
            0 => return Ok(None),
            len if len < index.width => return Err(cut_off().with_hint(OTHER_SCALARS)),
            _ => index.decode(class),
        };
        let mut count = || to_count(index.one(file)?);
        Ok(Some(match u32::try_from(class as i64) {
            Ok(INDEX_SET) => Self::IndexSet(count()?),
            Ok(VECTOR) => Self::Vector(count()?),
            Ok(MATRIX) => match ((count()?, count()?), index.one(file)?) {
                (shape, DENSE) => Self::Dense(shape),
                (shape, SATURATED) if index.width == 4 => Self::Sparse(shape, None),
                (shape, entries) => Self::Sparse(shape, Some(to_count(entries)?)),
            },
            _ => {
                let error = corrupt("what follows an object is no matrix, vector or index set");
                return Err(error.with_hint(OTHER_SCALARS));
            }
        }))
    }
}

/// The arrays that follow a header: whole, or only the part that belongs to some of the rows.
pub trait ArraySource {
    /// Moves on to the next array, of which this reader needs so many `bytes`.
    fn next_array(&mut self, bytes: u64) -> Result<&mut dyn Read>;

    /// The sum of `count` over all readers of the object.
    fn total(&self, count: usize) -> usize;
}

impl<R: Read> ArraySource for R {
    fn next_array(&mut self, _: u64) -> Result<&mut dyn Read> {
        Ok(self)
    }

    fn total(&self, count: usize) -> usize {
        count
    }
}

/// Reads the lengths of so many `rows` as CSR row pointers, and checks them against the `declared`
/// number of entries.
pub fn row_pointers(
    source: &mut impl ArraySource,
    index: NumberType,
    rows: usize,
    declared: Option<usize>,
) -> Result<Vec<usize>> {
    let mut starts = index.counts(source.next_array(index.bytes(rows))?, rows)?;
    let mut len = 0_usize;
    for length in &mut starts {
        len = len.saturating_add(std::mem::replace(length, len));
    }
    memory::push(&mut starts, len)?;
    match declared {
        Some(declared) if declared != source.total(len) => {
            Err(corrupt("the rows do not add up to the number of entries"))
        }
        _ => Ok(starts),
    }
}

/// Reads the column indices and the values of `len` entries. `store` gives an index its type.
pub fn columns_and_values<I: Copy>(
    source: &mut impl ArraySource,
    index: NumberType,
    len: usize,
    columns: usize,
    store: impl Fn(usize) -> I,
) -> Result<(Vec<I>, Vec<f64>)> {
    let convert = |column| to_index(column, columns).map(&store);
    let indices = index.read(source.next_array(index.bytes(len))?, len, convert)?;
    Ok((indices, values(source, len)?))
}

pub fn values(source: &mut impl ArraySource, len: usize) -> Result<Vec<f64>> {
    SCALAR.values(source.next_array(SCALAR.bytes(len))?, len)
}

pub(super) fn read(file: &mut Decompressed, selector: &mut ArraySelector) -> Result<()> {
    let index = index_type(&file.head).ok_or_else(cut_off)?;
    for position in 1..=MAX_ARRAYS {
        let unread = match PetscObject::next(file, index)? {
            None => return Ok(()),
            Some(PetscObject::IndexSet(len)) => index.bytes(len),
            Some(PetscObject::Vector(len)) => offer_dense(file, selector, position, (len, 1))?,
            Some(PetscObject::Dense(shape)) => offer_dense(file, selector, position, shape)?,
            Some(PetscObject::Sparse(shape, declared)) => {
                offer_sparse(file, selector, position, index, shape, declared)?
            }
        };
        // An error may be a sign of other scalars, and nothing after it can then be trusted.
        match selector.last_error() {
            Some(error) if error != cut_off() => return Err(error),
            None if file.skip(unread)? == unread => {}
            _ => return Err(cut_off().with_hint(OTHER_SCALARS)),
        }
    }
    Err(too_many())
}

fn label(position: usize, shape: (usize, usize), is_sparse: bool) -> Result<ArrayInfo> {
    Ok(ArrayInfo {
        name: position.to_string(),
        shape: checked_shape(shape.0, shape.1)?,
        is_sparse,
    })
}

/// Returns how many of the object's bytes are still unread.
fn offer_dense(
    file: &mut Decompressed,
    selector: &mut ArraySelector,
    position: usize,
    shape: (usize, usize),
) -> Result<u64> {
    let len = shape.0.saturating_mul(shape.1);
    let mut body = file.take(SCALAR.bytes(len));
    selector.offer(label(position, shape, false)?, || {
        Ok(Contents::general(
            shape,
            ValueStorage::DenseRows(values(&mut body, len)?),
        ))
    })?;
    Ok(body.limit())
}

/// Returns how many of the object's bytes are still unread.
fn offer_sparse(
    file: &mut Decompressed,
    selector: &mut ArraySelector,
    position: usize,
    index: NumberType,
    shape @ (rows, columns): (usize, usize),
    declared: Option<usize>,
) -> Result<u64> {
    let label = label(position, shape, true)?;
    // Without a declared number of entries, only the row lengths tell where the object ends.
    let (len, starts, unread_lengths) = match declared {
        Some(len) => (len, None, rows),
        None => {
            let starts = row_pointers(file, index, rows, None)?;
            (starts[rows], Some(starts), 0)
        }
    };
    let indices = index.bytes(unread_lengths.saturating_add(len));
    let mut body = file.take(indices.saturating_add(SCALAR.bytes(len)));
    selector.offer(label, || {
        check_size_against_entries(shape, len)?;
        let starts = starts.map_or_else(|| row_pointers(&mut body, index, rows, declared), Ok)?;
        let (indices, values) = columns_and_values(&mut body, index, len, columns, |j| j as u32)?;
        sparse::contents(
            shape,
            sparse::checked_expand_pointers(&starts, len)?,
            indices,
            values,
        )
    })?;
    Ok(body.limit())
}
