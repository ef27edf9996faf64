//! The data elements of a MAT-file: a tag with a type and a length, the data, and padding.

use std::io::{Read, Take};

use crate::io::arrays::numbers::{NumberClass, NumberType, corrupt, read_exactly};
use crate::io::error::{ReadError, Result, cut_off};
use crate::io::stream::{ExpansionGuard, fill};

pub(super) const ARRAY: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;
/// Flags, sizes and names take no more bytes than this.
const MAX_SHORT: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Tag {
    pub kind: u32,
    pub len: u64,
    padding: u64,
}

/// Reads elements in the byte order of one file.
pub(super) struct ElementReader {
    pub big_endian: bool,
    pub expansion_guard: ExpansionGuard,
}

impl ElementReader {
    pub fn word(&self, bytes: [u8; 4]) -> u32 {
        match self.big_endian {
            true => u32::from_be_bytes(bytes),
            false => u32::from_le_bytes(bytes),
        }
    }

    /// The next tag, unless the stream has ended.
    pub fn tag(&self, mut stream: &mut dyn Read) -> Result<Option<Tag>> {
        let mut bytes = [0; 4];
        match fill(&mut stream, &mut bytes).map_err(ReadError::from_io)? {
            0 => return Ok(None),
            4 => {}
            _ => return Err(cut_off()),
        }
        // In the small element format, a four-byte tag is followed by up to four bytes of data.
        let (kind, len, unit) = match self.word(bytes) {
            small @ 0x1_0000.. => (small & 0xffff, small >> 16, 4),
            kind => {
                read_exactly(stream, &mut bytes)?;
                (kind, self.word(bytes), 8)
            }
        };
        let padding = match kind {
            COMPRESSED => 0,
            _ => len.wrapping_neg() % unit,
        };
        Ok(Some(Tag {
            kind,
            len: len.into(),
            padding: padding.into(),
        }))
    }

    /// Calls `read` on the data that follows `tag`, and skips whatever it leaves unread.
    pub fn data<T>(
        &self,
        stream: &mut dyn Read,
        tag: Tag,
        read: impl FnOnce(&mut Take<&mut dyn Read>) -> Result<T>,
    ) -> Result<T> {
        let mut data = Read::take(stream, tag.len);
        let found = read(&mut data)?;
        self.expansion_guard.skip(&mut data)?;
        if data.limit() > 0 {
            return Err(cut_off());
        }
        // Some writers leave out the last padding.
        data.set_limit(tag.padding);
        self.expansion_guard.skip(&mut data)?;
        Ok(found)
    }

    /// Calls `read` with the type and the count of the numbers in the next element.
    pub fn numbers<T>(
        &self,
        stream: &mut dyn Read,
        read: impl FnOnce(&mut dyn Read, NumberType, usize) -> Result<T>,
    ) -> Result<T> {
        let tag = self.tag(stream)?.ok_or_else(cut_off)?;
        let number = self.number_type(tag.kind);
        let number = number.ok_or_else(|| corrupt("an array holds no numbers"))?;
        let count = tag.len as usize / number.width;
        self.data(stream, tag, |data| read(data, number, count))
    }

    /// The bytes of the next element, which must be a short one.
    pub fn bytes(&self, stream: &mut dyn Read) -> Result<Vec<u8>> {
        let tag = self.tag(stream)?.ok_or_else(cut_off)?;
        if tag.len > MAX_SHORT {
            return Err(corrupt("the header of an array is too long"));
        }
        self.expansion_guard.charge(tag.len)?;
        let mut bytes = vec![0; tag.len as usize];
        self.data(stream, tag, |data| read_exactly(data, &mut bytes))?;
        Ok(bytes)
    }

    /// The next element, as a few words of 32 bits.
    pub fn words(&self, stream: &mut dyn Read) -> Result<Vec<u32>> {
        let bytes = self.bytes(stream)?;
        let (words, _) = bytes.as_chunks();
        Ok(words.iter().map(|&word| self.word(word)).collect())
    }

    fn number_type(&self, kind: u32) -> Option<NumberType> {
        let (class, width) = match kind {
            1 => (NumberClass::Signed, 1),
            2 => (NumberClass::Unsigned, 1),
            3 => (NumberClass::Signed, 2),
            4 => (NumberClass::Unsigned, 2),
            5 => (NumberClass::Signed, 4),
            6 => (NumberClass::Unsigned, 4),
            7 => (NumberClass::Real, 4),
            9 => (NumberClass::Real, 8),
            12 => (NumberClass::Signed, 8),
            13 => (NumberClass::Unsigned, 8),
            _ => return None,
        };
        NumberType::new(class, width, self.big_endian)
    }
}
