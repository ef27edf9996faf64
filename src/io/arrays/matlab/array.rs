//! One array of a MAT-file: flags, sizes and a name, then numbers, or the fields of a struct.

use std::io::{Read, Take};

use super::element::ElementReader;
use crate::io::arrays::numbers::{checked_shape, corrupt};
use crate::io::arrays::selector::{ArrayInfo, ArraySelector, MAX_ARRAYS, too_many};
use crate::io::arrays::sparse;
use crate::io::assemble::check_size_against_entries;
use crate::io::contents::{Contents, ValueStorage, complex};
use crate::io::error::{Result, cut_off, printable};
use crate::io::memory::ones;

const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
/// The classes after `SPARSE`, up to this one, are full arrays of numbers.
const LAST_NUMERIC: u32 = 15;
const COMPLEX: u32 = 1 << 11;
const LOGICAL: u32 = 1 << 9;
/// Structs are entered to this depth, which reaches `Problem.aux.coord`.
const MAX_DEPTH: usize = 3;
const MAX_NAME: usize = 64;

/// Visits variables and the fields of structs, and offers each matrix to the selector.
pub(super) struct ArrayVisitor<'a, 's> {
    elements: &'a ElementReader,
    selector: &'a mut ArraySelector<'s>,
    visited: usize,
}

impl<'a, 's> ArrayVisitor<'a, 's> {
    pub fn new(elements: &'a ElementReader, selector: &'a mut ArraySelector<'s>) -> Self {
        Self {
            elements,
            selector,
            visited: 0,
        }
    }

    /// Returns whether any numbers were kept.
    pub fn variable(&mut self, data: &mut Take<&mut dyn Read>) -> Result<bool> {
        self.array(data, None, 0)
    }

    fn array(
        &mut self,
        data: &mut Take<&mut dyn Read>,
        field: Option<String>,
        depth: usize,
    ) -> Result<bool> {
        self.visited += 1;
        if self.visited > MAX_ARRAYS {
            return Err(too_many());
        }
        // An empty field has no data at all, not even flags.
        if data.limit() == 0 {
            return Ok(false);
        }
        let elements = self.elements;
        let flags = elements.words(data)?.first().copied().unwrap_or(0);
        let class = flags & 0xff;
        if !matches!(class, STRUCT | SPARSE..=LAST_NUMERIC) {
            return Ok(false);
        }
        let sizes = elements.words(data)?;
        let own_name = name_in(&elements.bytes(data)?);
        let name = field.unwrap_or(own_name);
        // The variable without a name is MATLAB's own store for objects.
        let (&[rows, columns], false) = (&sizes[..], name.is_empty()) else {
            return Ok(false);
        };
        let shape = checked_shape(rows as usize, columns as usize)?;
        match class {
            STRUCT if shape == (1, 1) && depth < MAX_DEPTH => self.fields(data, &name, depth),
            STRUCT => Ok(false),
            _ => {
                let is_sparse = class == SPARSE;
                let label = ArrayInfo {
                    name,
                    shape,
                    is_sparse,
                };
                self.selector.offer(label, || match is_sparse {
                    _ if flags & COMPLEX != 0 => Err(complex()),
                    true => read_sparse(elements, data, shape, flags & LOGICAL != 0),
                    false => read_full(elements, data, shape),
                })
            }
        }
    }

    fn fields(&mut self, data: &mut dyn Read, name: &str, depth: usize) -> Result<bool> {
        let elements = self.elements;
        let name_len = elements.words(data)?.first().copied().unwrap_or(0);
        let mut any_kept = false;
        for field in elements.bytes(data)?.chunks(name_len.max(1) as usize) {
            let field = format!("{name}.{}", name_in(field));
            let tag = elements.tag(data)?.ok_or_else(cut_off)?;
            any_kept |=
                elements.data(data, tag, |data| self.array(data, Some(field), depth + 1))?;
        }
        Ok(any_kept)
    }
}

fn name_in(bytes: &[u8]) -> String {
    let name = bytes.split(|&byte| byte == 0).next();
    printable(name.unwrap_or_default(), MAX_NAME)
}

/// MATLAB stores whole numbers in the narrowest type that holds them, whatever the array's class.
fn read_full(
    elements: &ElementReader,
    data: &mut dyn Read,
    shape: (usize, usize),
) -> Result<Contents> {
    let values = elements.numbers(data, |data, number, count| {
        match shape.0.checked_mul(shape.1) == Some(count) {
            true => number.values(data, count),
            false => Err(corrupt("the values do not fill the array")),
        }
    })?;
    Ok(Contents::general(shape, ValueStorage::Dense(values)))
}

/// Reads a CSC matrix: row indices, column pointers and values.
fn read_sparse(
    elements: &ElementReader,
    data: &mut dyn Read,
    shape: (usize, usize),
    is_logical: bool,
) -> Result<Contents> {
    // Unused capacity may hold any index, so the range is checked once the number of entries is
    // known.
    let mut rows = elements.numbers(data, |data, number, count| {
        number.read(data, count, |row| {
            Ok(if row < 0.0 { u32::MAX } else { row as u32 })
        })
    })?;
    check_size_against_entries(shape, rows.len())?;
    let starts = elements.numbers(data, |data, number, count| match count == shape.1 + 1 {
        true => number.counts(data, count),
        false => Err(corrupt("there is not one pointer for each column")),
    })?;
    let columns = sparse::checked_expand_pointers(&starts, rows.len())?;
    rows.truncate(columns.len());
    if rows.iter().any(|&row| row as usize >= shape.0) {
        return Err(corrupt("a row index is out of range"));
    }
    let values = match is_logical {
        true => ones(rows.len())?,
        false => elements.numbers(data, |data, number, count| {
            number.values(data, count.min(rows.len()))
        })?,
    };
    let mut contents = sparse::contents(shape, rows, columns, values)?;
    contents.pattern = is_logical;
    Ok(contents)
}
