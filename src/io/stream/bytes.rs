//! Helpers for reading streams of bytes.

use std::io::{self, Cursor, Read};

use crate::io::error::{ReadError, Result};

pub(super) type ByteStream<'a> = Box<dyn Read + Send + 'a>;

/// Returns the first `len` bytes, or all of a shorter stream, and a stream that still has them.
pub(super) fn peek<'a>(
    mut stream: impl Read + Send + 'a,
    len: usize,
) -> Result<(Vec<u8>, ByteStream<'a>)> {
    let mut head = vec![0; len];
    let filled = fill(&mut stream, &mut head).map_err(ReadError::from_io)?;
    head.truncate(filled);
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Reads until `buffer` is full or the stream ends, so that no result depends on the sizes of the
/// stream's reads.
pub fn fill(stream: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match stream.read(&mut buffer[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(filled)
}
