//! MATLAB's MAT-files of level 5, which versions 5 to 7 write: a header, then one array after another.

mod array;
mod element;

use std::io::{BufReader, Read};

use array::ArrayVisitor;
use element::{ARRAY, COMPRESSED, ElementReader};
use flate2::read::ZlibDecoder;

use super::numbers::{corrupt, read_exactly};
use super::selector::ArraySelector;
use crate::io::error::{Result, cut_off, invalid};
use crate::io::stream::Decompressed;

const HEADER: usize = 128;

/// Whether `head` starts a MAT-file. The header's text is arbitrary, but it ends with the version
/// and a byte-order mark.
pub(super) fn starts(head: &[u8]) -> bool {
    matches!(
        head.get(HEADER - 4..HEADER),
        Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I'])
    ) || [b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"]
        .iter()
        .any(|text| head.starts_with(*text))
}

pub(super) fn read(file: &mut Decompressed, selector: &mut ArraySelector) -> Result<()> {
    let is_hdf5 = file.head.starts_with(b"MATLAB 7.3")
        || matches!(file.head.get(HEADER - 4..HEADER - 2), Some([0, 2] | [2, 0]));
    if is_hdf5 {
        return Err(invalid!(
            "this is a MAT-file of version 7.3, which is not read; in MATLAB, load it and write \
             it again with `save('A.mat', 'A', '-v7')`"
        ));
    }
    let mut header = [0; HEADER];
    read_exactly(file, &mut header)?;
    let elements = ElementReader {
        big_endian: header.ends_with(b"MI"),
        expansion_guard: file.expansion_guard.clone(),
    };
    let mut visitor = ArrayVisitor::new(&elements, selector);
    let file = &mut BufReader::new(file);
    while let Some(tag) = elements.tag(file)? {
        elements.data(file, tag, |data| match tag.kind {
            ARRAY => visitor.variable(data).map(drop),
            COMPRESSED => read_compressed(data, &elements, &mut visitor),
            _ => Err(corrupt("a variable is not an array")),
        })?;
    }
    Ok(())
}

/// Reads a compressed variable. One that is not needed is skipped without being decompressed.
fn read_compressed(
    data: &mut dyn Read,
    elements: &ElementReader,
    visitor: &mut ArrayVisitor,
) -> Result<()> {
    let mut expanded = BufReader::new(ZlibDecoder::new(data));
    let tag = elements.tag(&mut expanded)?.ok_or_else(cut_off)?;
    if tag.kind != ARRAY {
        return Err(corrupt("a variable is not an array"));
    }
    if visitor.variable(&mut Read::take(&mut expanded, tag.len))? {
        // The checksum comes last.
        elements.expansion_guard.skip(&mut expanded)?;
    }
    Ok(())
}
