//! Reads arrays of binary numbers, of any width and byte order.

use std::io::Read;

use crate::io::error::{ReadError, Result, cut_off, invalid};
use crate::io::memory;
use crate::io::number::MAX_DIMENSION;
use crate::io::stream::fill;

/// How many numbers are converted at a time.
const BATCH: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq)]
pub enum NumberClass {
    Signed,
    Unsigned,
    Real,
}

#[derive(Clone, Copy)]
pub struct NumberType {
    class: NumberClass,
    pub width: usize,
    big_endian: bool,
}

impl NumberType {
    /// Integers of 1, 2, 4 or 8 bytes, and reals of 4 or 8.
    pub fn new(class: NumberClass, width: usize, big_endian: bool) -> Option<Self> {
        let is_known =
            matches!(width, 4 | 8) || (matches!(width, 1 | 2) && class != NumberClass::Real);
        is_known.then_some(Self {
            class,
            width,
            big_endian,
        })
    }

    pub const fn big_endian(class: NumberClass, width: usize) -> Self {
        Self {
            class,
            width,
            big_endian: true,
        }
    }

    /// Decodes one number. Indices are also returned as `f64`, which is exact up to 2⁵³.
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.big_endian {
            true => bytes.iter().fold(0, shift_in),
            false => bytes.iter().rev().fold(0, shift_in),
        };
        let unused = 64 - 8 * self.width;
        match self.class {
            NumberClass::Real if self.width == 8 => f64::from_bits(bits),
            NumberClass::Real => f32::from_bits(bits as u32).into(),
            NumberClass::Signed => ((bits << unused) as i64 >> unused) as f64,
            NumberClass::Unsigned => bits as f64,
        }
    }

    /// The size of `count` numbers of this type.
    pub fn bytes(self, count: usize) -> u64 {
        (count as u64).saturating_mul(self.width as u64)
    }

    pub fn one(self, stream: &mut dyn Read) -> Result<f64> {
        let bytes = &mut [0; 8][..self.width];
        read_exactly(stream, bytes)?;
        Ok(self.decode(bytes))
    }

    pub fn values(self, stream: &mut dyn Read, count: usize) -> Result<Vec<f64>> {
        self.read(stream, count, Ok)
    }

    /// Reads zero-based indices, each below `size`.
    pub fn indices(self, stream: &mut dyn Read, count: usize, size: usize) -> Result<Vec<u32>> {
        self.read(stream, count, |index| Ok(to_index(index, size)? as u32))
    }

    /// Reads lengths or pointers.
    pub fn counts(self, stream: &mut dyn Read, count: usize) -> Result<Vec<usize>> {
        self.read(stream, count, to_count)
    }

    /// Reads and converts `count` numbers. Memory grows as they arrive, since a header's `count`
    /// may be false.
    pub fn read<T: Copy>(
        self,
        stream: &mut dyn Read,
        count: usize,
        convert: impl Fn(f64) -> Result<T>,
    ) -> Result<Vec<T>> {
        memory::check(count as u64, size_of::<T>())?;
        let (mut all, mut bytes, mut batch) = (Vec::new(), Vec::new(), Vec::new());
        while all.len() < count {
            bytes.resize(BATCH.min(count - all.len()) * self.width, 0);
            read_exactly(stream, &mut bytes)?;
            batch.clear();
            for number in bytes.chunks_exact(self.width) {
                batch.push(convert(self.decode(number))?);
            }
            memory::append_declared(&mut all, &batch, count)?;
        }
        Ok(all)
    }
}

pub fn read_exactly(stream: &mut dyn Read, bytes: &mut [u8]) -> Result<()> {
    match fill(&mut &mut *stream, bytes).map_err(ReadError::from_io)? {
        len if len == bytes.len() => Ok(()),
        _ => Err(cut_off()),
    }
}

fn whole(number: f64) -> Option<usize> {
    let whole = number as usize;
    (whole as f64 == number).then_some(whole)
}

pub fn to_count(number: f64) -> Result<usize> {
    whole(number).ok_or_else(|| corrupt(&format!("a size is {number}")))
}

/// The shape of a matrix, if it is within the limit.
pub fn checked_shape(rows: usize, columns: usize) -> Result<(usize, usize)> {
    match rows.max(columns) as u64 {
        ..=MAX_DIMENSION => Ok((rows, columns)),
        _ => Err(invalid!(
            "the size {rows} × {columns} is past the limit of {MAX_DIMENSION}; check the file"
        )),
    }
}

/// Checks that `number` is a zero-based index below `size`.
pub fn to_index(number: f64, size: usize) -> Result<usize> {
    let index = whole(number).filter(|&index| index < size);
    index.ok_or_else(|| corrupt(&format!("the index {number} is not below {size}")))
}

pub fn corrupt(evidence: &str) -> ReadError {
    invalid!("the file is corrupt ({evidence}); write or copy it again")
}
