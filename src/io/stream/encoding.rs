//! Converts text to UTF-8 without a byte-order mark, and recognises files that are not text.

use std::io::{self, Read};

use super::bytes::{ByteStream, fill, peek};
use crate::io::error::{ReadError, Result, invalid};

const UNPACK: &str = "unpack it first";

/// The magic bytes, name and remedy of each binary format that the text readers refuse.
const UNSUPPORTED: [(&[u8], &str, &str); 10] = [
    (b"\x1f\x8b", "a gzip file inside an archive", UNPACK),
    (b"BZh9", "a bzip2 file inside an archive", UNPACK),
    (b"\xfd7zXZ\0", "an xz file inside an archive", UNPACK),
    (
        b"\x28\xb5\x2f\xfd",
        "a Zstandard file inside an archive",
        UNPACK,
    ),
    (b"PK\x03\x04", "a zip file inside an archive", UNPACK),
    (b"MATLAB 5.0 MAT", "a .mat file inside an archive", UNPACK),
    (b"\x93NUMPY", "a .npy file inside an archive", UNPACK),
    (
        b"Octave-1-",
        "a file in Octave's binary format",
        "in Octave, load it and write it again with `save -v7 model.mat`",
    ),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (
        b"\x89HDF",
        "an HDF5 file",
        "export the matrix with save_npz or mmwrite in SciPy, or `save -v7` in MATLAB or Octave",
    ),
];

pub(super) fn decode<'a>(stream: impl Read + Send + 'a) -> Result<ByteStream<'a>> {
    let (head, mut stream) = peek(stream, 16)?;
    if let Some((_, kind, remedy)) = UNSUPPORTED
        .iter()
        .find(|(magic, ..)| head.starts_with(magic))
    {
        return Err(invalid!("this is {kind}, which is not read; {remedy}"));
    }
    // Without a byte-order mark, UTF-16 is recognised by the zero bytes in its first ASCII
    // characters.
    let (mark, width, big_endian) = match head[..] {
        [0xef, 0xbb, 0xbf, 0xef, 0xbb, 0xbf, ..] => (6, 1, false),
        [0xef, 0xbb, 0xbf, ..] => (3, 1, false),
        [0xff, 0xfe, 0, 0, ..] => (4, 4, false),
        [0, 0, 0xfe, 0xff, ..] => (4, 4, true),
        [0xff, 0xfe, ..] => (2, 2, false),
        [0xfe, 0xff, ..] => (2, 2, true),
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => (0, 2, false),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => (0, 2, true),
        _ => (0, 1, false),
    };
    fill(&mut stream, &mut [0; 6][..mark]).map_err(ReadError::from_io)?;
    if width == 1 {
        return Ok(stream);
    }
    Ok(Box::new(WideText {
        stream,
        width,
        big_endian,
        decoded: io::Cursor::default(),
    }))
}

/// UTF-16 or UTF-32, read as UTF-8. Surrogates are replaced, since only comments can hold them.
struct WideText<'a> {
    stream: ByteStream<'a>,
    width: usize,
    big_endian: bool,
    decoded: io::Cursor<String>,
}

impl WideText<'_> {
    fn decode_more(&mut self) -> io::Result<()> {
        let mut raw = [0; 8192];
        let filled = fill(&mut self.stream, &mut raw)?;
        let shift_in = |code: u32, &byte: &u8| code << 8 | u32::from(byte);
        let characters = raw[..filled].chunks(self.width).map(|unit| {
            let code = match self.big_endian {
                true => unit.iter().fold(0, shift_in),
                false => unit.iter().rev().fold(0, shift_in),
            };
            char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
        });
        self.decoded = io::Cursor::new(characters.collect());
        Ok(())
    }
}

impl Read for WideText<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            self.decode_more()?;
        }
        self.decoded.read(buffer)
    }
}
