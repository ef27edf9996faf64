//! PETSc's binary files across ranks. Each rank takes an equal block of rows. The first rank sends
//! it the bytes of those rows from each array, and the rank parses them with the serial reader.

use std::{
    collections::VecDeque,
    io::{self, Cursor, Read},
};

use super::scattered::{BATCH, MAX_ROWS, ScatteredEntries, broadcast_numbers, send_from_first};
use crate::{
    io::{
        arrays::{
            numbers::{NumberClass, NumberType, corrupt, read_exactly},
            petsc::{self, ArraySource, OTHER_SCALARS, PetscObject, index_type},
            selector::{MAX_ARRAYS, too_many},
        },
        error::{ReadError, Result, cut_off, invalid},
        stream::Decompressed,
    },
    kernel::{Buffer, Comm},
};

/// The most bytes in one message: one huge page.
const MESSAGE_BYTES: u64 = 2 << 20;

/// Whether a file that starts with `head` starts with a sparse matrix, or else with a vector.
pub fn can_read(mut head: &[u8], is_matrix: bool) -> bool {
    match index_type(head).map(|index| PetscObject::next(&mut head, index)) {
        Some(Ok(Some(PetscObject::Sparse(..)))) => is_matrix,
        Some(Ok(Some(PetscObject::Vector(_)))) => !is_matrix,
        _ => false,
    }
}

/// Reads the first object, and the vector that may follow it. Only the first rank has the `file`.
pub fn read(
    comm: &Comm,
    file: Option<&mut Decompressed>,
    is_matrix: bool,
) -> Result<(ScatteredEntries, Option<ScatteredEntries>)> {
    let index = file.as_ref().and_then(|file| index_type(&file.head));
    let [width] = broadcast_numbers(comm, index.map(|index| [index.width as u64]));
    let mut source = ScatteredArrays {
        comm,
        file,
        index: NumberType::big_endian(NumberClass::Signed, width as usize),
        received: Messages::default(),
    };
    let is_rhs = |second: &ScatteredEntries| second.shape.1 == 1 && is_matrix;
    match [source.object()?, source.object()?, source.object()?] {
        [Some(first), second, None] if second.as_ref().is_none_or(is_rhs) => Ok((first, second)),
        _ => Err(too_much()),
    }
}

fn too_much() -> ReadError {
    invalid!(
        "the file holds more than a matrix and one vector; choose one by its position, as in FILE:1"
    )
}

/// Gives each rank its part of each array, in rank order.
struct ScatteredArrays<'d, 'a> {
    comm: &'d Comm,
    file: Option<&'d mut Decompressed<'a>>,
    index: NumberType,
    received: Messages,
}

impl ArraySource for ScatteredArrays<'_, '_> {
    fn next_array(&mut self, bytes: u64) -> Result<&mut dyn Read> {
        let (comm, mut message) = (self.comm, Vec::new());
        for (rank, len) in comm
            .all_to_all(&vec![bytes; comm.count()])
            .into_iter()
            .enumerate()
        {
            for start in (0..len).step_by(MESSAGE_BYTES as usize) {
                if let Some(file) = &mut self.file {
                    message.resize(MESSAGE_BYTES.min(len - start) as usize, 0);
                    read_exactly(file, &mut message).map_err(|e| e.with_hint(OTHER_SCALARS))?;
                }
                let own = send_from_first(comm, rank, &message);
                self.received.0.extend(own.map(Cursor::new));
            }
        }
        Ok(&mut self.received)
    }

    fn total(&self, count: usize) -> usize {
        self.comm.total(count)
    }
}

impl ScatteredArrays<'_, '_> {
    /// Reads this rank's rows of the next matrix or vector.
    fn object(&mut self) -> Result<Option<ScatteredEntries>> {
        let (comm, index) = (self.comm, self.index);
        let header = self.file.as_mut().map(|file| next_header(file, index));
        let [class, rows, columns, declared] = broadcast_numbers(comm, header.transpose()?);
        if class == END {
            return Ok(None);
        }
        let start = |rank: usize| rows.min(rows.div_ceil(comm.count() as u64) * rank as u64);
        let first = start(comm.own());
        let own_rows = (start(comm.own() + 1) - first) as usize;

        let mut object = ScatteredEntries::general((rows as usize, columns as usize));
        if class == VECTOR {
            let values = petsc::values(self, own_rows)?;
            object.extend((first..).zip(values).map(|(i, value)| (i, 0, value)));
        } else {
            let declared = (declared != UNDECLARED).then_some(declared as usize);
            let starts = petsc::row_pointers(self, index, own_rows, declared)?;
            let (len, columns) = (starts[own_rows], columns as usize);
            let entries = petsc::columns_and_values(self, index, len, columns, |j| j as u64)?;
            add_rows(&mut object, first, &starts, entries);
        }
        if object
            .entries()
            .any(|entry| !f64::from_bits(entry[2]).is_finite())
        {
            return Err(invalid!(
                "a value is NaN or infinite; check the step that wrote the file"
            ));
        }
        Ok(Some(object))
    }
}

/// Moves CSR rows, which begin at row `first`, into `object`. The last batch moves first, so that
/// the arrays can shrink while the batches grow.
fn add_rows(
    object: &mut ScatteredEntries,
    first: u64,
    starts: &[usize],
    (mut columns, mut values): (Vec<u64>, Vec<f64>),
) {
    let mut batches = Vec::new();
    for start in (0..values.len()).step_by(BATCH).rev() {
        let mut row = starts.partition_point(|&own| own <= start) - 1;
        object.extend((start..values.len()).map(|k| {
            row += starts[row + 1..]
                .iter()
                .take_while(|&&end| end <= k)
                .count();
            (first + row as u64, columns[k], values[k])
        }));
        batches.append(&mut object.batches);
        columns.truncate(start);
        columns.shrink_to_fit();
        values.truncate(start);
        values.shrink_to_fit();
    }
    batches.reverse();
    object.batches = batches;
}

// The codes in a broadcast header.
const END: u64 = 0;
const VECTOR: u64 = 1;
const MATRIX: u64 = 2;
const UNDECLARED: u64 = u64::MAX;

/// The class, rows, columns and entries of the next matrix or vector. Index sets are skipped.
fn next_header(file: &mut Decompressed, index: NumberType) -> Result<[u64; 4]> {
    let size = |count: usize| match count as u64 {
        count @ ..=MAX_ROWS => Ok(count),
        count => Err(corrupt(&format!("a size is {count}"))),
    };
    for _ in 0..MAX_ARRAYS {
        match PetscObject::next(file, index)? {
            None => return Ok([END; 4]),
            Some(PetscObject::Vector(len)) => return Ok([VECTOR, size(len)?, 1, 0]),
            Some(PetscObject::Sparse((rows, columns), declared)) => {
                let declared = declared.map_or(Ok(UNDECLARED), size)?;
                return Ok([MATRIX, size(rows)?, size(columns)?, declared]);
            }
            Some(PetscObject::Dense(_)) => return Err(too_much()),
            Some(PetscObject::IndexSet(len)) => {
                if file.skip(index.bytes(len))? < index.bytes(len) {
                    return Err(cut_off());
                }
            }
        }
    }
    Err(too_many())
}

/// The messages that a rank has received, as one stream. Each is freed once it has been read.
#[derive(Default)]
struct Messages(VecDeque<Cursor<Buffer<u8>>>);

impl Read for Messages {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(message) = self.0.front_mut() else {
            return Ok(0);
        };
        let len = message.read(buffer)?;
        if message.position() == message.get_ref().len() as u64 {
            self.0.pop_front();
        }
        Ok(len)
    }
}
