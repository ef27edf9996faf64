//! PETSc's binary format: objects one after another, each a class id, sizes and big-endian arrays.
//!
//! The file does not say how PETSc was built. The class id shows the width of an index. Scalars
//! other than real doubles show only in that an object does not end where it should.

use std::io::Read;

use super::numbers::{Class, NumberType, checked_shape, corrupt, to_count};
use super::shelf::{Label, MAX_ARRAYS, Shelf, too_many};
use super::sparse;
use crate::io::assemble::check_proportion;
use crate::io::contents::{Body, Contents};
use crate::io::error::{ReadError, Result, cut_off};
use crate::io::stream::{Decompressed, fill};

pub(super) const VECTOR: u32 = 1_211_214;
pub(super) const MATRIX: u32 = 1_211_216;
pub(super) const INDEX_SET: u32 = 1_211_218;
/// Stands for the number of entries of a dense matrix.
pub(super) const DENSE: f64 = -1.0;
pub(super) const SCALAR: NumberType = NumberType::big_endian(Class::Real, 8);
pub(super) const OTHER_SCALARS: &str =
    "or PETSc was built with other scalars than real doubles, the only ones read";

/// The type of the indices, if `head` starts a file of this format.
pub(super) fn index_type(head: &[u8]) -> Option<NumberType> {
    let types = [4, 8].map(|width| NumberType::big_endian(Class::Signed, width));
    types.into_iter().find(|index| {
        let class = head.get(..index.width).map(|id| index.decode(id));
        [VECTOR, MATRIX, INDEX_SET]
            .iter()
            .any(|&id| class == Some(id.into()))
    })
}

/// The class of the next object, unless the file ends here.
pub(super) fn next_class(file: &mut Decompressed, index: NumberType) -> Result<Option<f64>> {
    let class = &mut [0; 8][..index.width];
    match fill(file, class).map_err(ReadError::from_io)? {
        0 => Ok(None),
        len if len < index.width => Err(cut_off().with_hint(OTHER_SCALARS)),
        _ => Ok(Some(index.decode(class))),
    }
}

pub(super) fn unknown_object() -> ReadError {
    corrupt("what follows an object is no matrix, vector or index set").with_hint(OTHER_SCALARS)
}

pub(super) fn wrong_total() -> ReadError {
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

#[derive(Clone, Copy)]
enum Object {
    /// Row after row. A vector has one column.
    Dense((usize, usize)),
    /// The length of each row, then the columns of these many entries, then their values.
    Sparse((usize, usize), usize),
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
                entries => Ok(Self::Sparse(shape, to_count(entries)?)),
            }
        } else {
            Err(unknown_object())
        }
    }

    fn bytes(self, index: NumberType) -> u64 {
        let (indices, scalars) = match self {
            Self::Dense((rows, columns)) => (0, rows.saturating_mul(columns)),
            Self::Sparse((rows, _), entries) => (rows.saturating_add(entries), entries),
        };
        bytes(indices, index).saturating_add(bytes(scalars, SCALAR))
    }

    fn label(self, position: usize) -> Label {
        let (Self::Dense(shape) | Self::Sparse(shape, _)) = self;
        Label {
            name: position.to_string(),
            shape,
            is_sparse: matches!(self, Self::Sparse(..)),
        }
    }

    fn contents(self, body: &mut dyn Read, index: NumberType) -> Result<Contents> {
        match self {
            Self::Sparse(shape, entries) => read_sparse(body, index, shape, entries),
            Self::Dense(shape) => {
                let values = SCALAR.values(body, shape.0.saturating_mul(shape.1))?;
                Ok(Contents::general(shape, Body::DenseRows(values)))
            }
        }
    }
}

pub(super) fn bytes(count: usize, number: NumberType) -> u64 {
    (count as u64).saturating_mul(number.width as u64)
}

fn read_sparse(
    body: &mut dyn Read,
    index: NumberType,
    shape: (usize, usize),
    entries: usize,
) -> Result<Contents> {
    check_proportion(shape, entries)?;
    let mut starts = index.counts(body, shape.0)?;
    let mut total = 0_usize;
    starts.update(|length| total = total.saturating_add(std::mem::replace(length, total)))?;
    if total != entries {
        return Err(wrong_total());
    }
    starts.push(total)?;
    let columns = index.indices(body, entries, shape.1)?;
    let values = SCALAR.values(body, entries)?;
    sparse::contents(shape, sparse::owners(&starts, entries)?, columns, values)
}
