//! PETSc's binary format: objects one after another, each a class id, sizes and big-endian arrays.
//!
//! The file does not say how PETSc was built. The class id shows the width of an index. Scalars
//! other than real doubles show only in that an object does not end where it should, so complex
//! singles, which are as wide, do not show at all.

use std::io::Read;

use super::numbers::{Class, NumberType, checked_shape, corrupt, to_count};
use super::shelf::{Label, MAX_ARRAYS, Shelf, too_many};
use super::sparse;
use crate::io::assemble::check_proportion;
use crate::io::contents::{Body, Contents};
use crate::io::error::{ReadError, Result, cut_off};
use crate::io::stream::{Decompressed, fill};

pub const VECTOR: u32 = 1_211_214;
pub const MATRIX: u32 = 1_211_216;
pub const INDEX_SET: u32 = 1_211_218;
/// Stands for the number of entries of a dense matrix.
pub const DENSE: f64 = -1.0;
/// With 32-bit indices, PETSc writes this for any larger number of entries.
const SATURATED: u64 = i32::MAX as u64;
pub const SCALAR: NumberType = NumberType::big_endian(Class::Real, 8);
pub const OTHER_SCALARS: &str =
    "or PETSc was built with other scalars than real doubles, the only ones read";

/// The type of the indices, if `head` starts a file of this format.
pub fn index_type(head: &[u8]) -> Option<NumberType> {
    let types = [4, 8].map(|width| NumberType::big_endian(Class::Signed, width));
    types.into_iter().find(|index| {
        let class = head.get(..index.width).map(|id| index.decode(id));
        [VECTOR, MATRIX, INDEX_SET]
            .iter()
            .any(|&id| class == Some(id.into()))
    })
}

/// The class of the next object, unless the file ends here.
pub fn next_class(file: &mut Decompressed, index: NumberType) -> Result<Option<f64>> {
    let class = &mut [0; 8][..index.width];
    match fill(file, class).map_err(ReadError::from_io)? {
        0 => Ok(None),
        len if len < index.width => Err(cut_off().with_hint(OTHER_SCALARS)),
        _ => Ok(Some(index.decode(class))),
    }
}

pub fn unknown_object() -> ReadError {
    corrupt("what follows an object is no matrix, vector or index set").with_hint(OTHER_SCALARS)
}

/// Whether a header's number of `entries` is only a lower bound, so that the row lengths decide.
pub fn is_saturated(entries: u64, index: NumberType) -> bool {
    index.width == 4 && entries == SATURATED
}

pub fn wrong_total() -> ReadError {
    corrupt("the rows do not add up to the number of entries")
}

pub(super) fn read(file: &mut Decompressed, shelf: &mut Shelf) -> Result<()> {
    let index = index_type(&file.head).ok_or_else(cut_off)?;
    for position in 1..=MAX_ARRAYS {
        let Some(class) = next_class(file, index)? else {
            return Ok(());
        };
        let unread = match class {
            class if class == f64::from(INDEX_SET) => bytes(to_count(index.one(file)?)?, index),
            class => {
                let object = Object::read(file, class, index)?;
                let mut body = file.by_ref().take(object.bytes(index));
                shelf.offer(object.label(position), || object.contents(&mut body, index))?;
                body.limit()
            }
        };
        // A fault may be a sign of other scalars, and nothing after it can then be trusted.
        match shelf.last_fault() {
            Some(fault) if fault != cut_off() => return Err(fault),
            None if file.skip(unread)? == unread => {}
            _ => return Err(cut_off().with_hint(OTHER_SCALARS)),
        }
    }
    Err(too_many())
}

enum Object {
    /// Row after row. A vector has one column.
    Dense((usize, usize)),
    /// The length of each row, then the columns of these many entries, then their values.
    Sparse((usize, usize), usize),
    /// The same, after its lengths were read to count the entries. These are the starts of its rows.
    Counted((usize, usize), usize, Vec<usize>),
}

impl Object {
    fn read(file: &mut Decompressed, class: f64, index: NumberType) -> Result<Self> {
        let mut count = || to_count(index.one(file)?);
        if class == f64::from(VECTOR) {
            Ok(Self::Dense(checked_shape(count()?, 1)?))
        } else if class == f64::from(MATRIX) {
            let shape = checked_shape(count()?, count()?)?;
            match index.one(file)? {
                DENSE => Ok(Self::Dense(shape)),
                entries if is_saturated(entries as u64, index) => {
                    let (starts, entries) = row_starts(file, index, shape.0)?;
                    Ok(Self::Counted(shape, entries, starts))
                }
                entries => Ok(Self::Sparse(shape, to_count(entries)?)),
            }
        } else {
            Err(unknown_object())
        }
    }

    /// Those that are still to be read.
    fn bytes(&self, index: NumberType) -> u64 {
        let (indices, scalars) = match *self {
            Self::Dense((rows, columns)) => (0, rows.saturating_mul(columns)),
            Self::Sparse((rows, _), entries) => (rows.saturating_add(entries), entries),
            Self::Counted(_, entries, _) => (entries, entries),
        };
        bytes(indices, index).saturating_add(bytes(scalars, SCALAR))
    }

    fn label(&self, position: usize) -> Label {
        let (Self::Dense(shape) | Self::Sparse(shape, _) | Self::Counted(shape, ..)) = *self;
        Label {
            name: position.to_string(),
            shape,
            is_sparse: !matches!(self, Self::Dense(_)),
        }
    }

    fn contents(self, body: &mut dyn Read, index: NumberType) -> Result<Contents> {
        match self {
            Self::Sparse(shape, entries) => {
                check_proportion(shape, entries)?;
                match row_starts(body, index, shape.0)? {
                    (starts, total) if total == entries => {
                        Self::Counted(shape, entries, starts).contents(body, index)
                    }
                    _ => Err(wrong_total()),
                }
            }
            Self::Counted(shape, entries, starts) => {
                check_proportion(shape, entries)?;
                let columns = index.indices(body, entries, shape.1)?;
                let values = SCALAR.values(body, entries)?;
                sparse::contents(shape, sparse::owners(&starts, entries)?, columns, values)
            }
            Self::Dense(shape) => {
                let values = SCALAR.values(body, shape.0.saturating_mul(shape.1))?;
                Ok(Contents::general(shape, Body::DenseRows(values)))
            }
        }
    }
}

pub fn bytes(count: usize, number: NumberType) -> u64 {
    (count as u64).saturating_mul(number.width as u64)
}

/// From the lengths of so many `rows`: where each starts and the last ends, and the number of entries.
fn row_starts(body: &mut dyn Read, index: NumberType, rows: usize) -> Result<(Vec<usize>, usize)> {
    let mut starts = index.counts(body, rows)?;
    let mut total = 0_usize;
    for length in &mut starts {
        total = total.saturating_add(std::mem::replace(length, total));
    }
    crate::io::memory::push(&mut starts, total)?;
    Ok((starts, total))
}
