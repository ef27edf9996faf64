//! Decompresses gzip, bzip2, xz and Zstandard, and distinguishes corrupt data from an I/O error.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

use super::bytes::{ByteStream, peek};
use super::expansion_guard::{BASE_SKIP, ExpansionGuard};
use super::zstandard;
use crate::io::error::{ReadError, Result};

/// The bytes kept for format detection, enough for the header of a tar archive.
const HEAD: usize = 512;
const BUFFER: usize = 64 << 10;
const XZ: &[u8] = b"\xfd7zXZ\0";
/// The memory for xz's dictionary, of which `xz -9` asks for a quarter.
const XZ_KIB: u32 = 257 << 10;

/// The bytes of a file, decompressed if they were compressed.
pub struct Decompressed<'a> {
    /// The first bytes, which are still to be read.
    pub head: Vec<u8>,
    pub expansion_guard: ExpansionGuard,
    stream: ByteStream<'a>,
    pub compressed: bool,
    bytes_out: u64,
    failure: Option<ReadError>,
}

impl<'a> Decompressed<'a> {
    pub fn new(reader: impl Read + Send + 'a) -> Result<Self> {
        let expansion_guard = ExpansionGuard::default();
        let (head, raw) = peek(expansion_guard.counting(reader), XZ.len())?;

        let mut compressed = true;
        let stream: ByteStream = match head[..] {
            [0x1f, 0x8b, ..] => {
                ConcatenatedDecoder::boxed(raw, GzDecoder::new, GzDecoder::into_inner)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                ConcatenatedDecoder::boxed(raw, BzDecoder::new, BzDecoder::into_inner)
            }
            _ if head == XZ => Box::new(XzReader::new_mem_limit(buffered(raw), true, XZ_KIB)),
            _ if zstandard::starts(&head) => Box::new(zstandard::Frames::new(buffered(raw))),
            _ => {
                compressed = false;
                raw
            }
        };
        let (head, stream) =
            peek(stream, HEAD).map_err(|error| expansion_guard.prefer_io_error(error))?;
        Ok(Self {
            head,
            expansion_guard,
            stream,
            compressed,
            bytes_out: 0,
            failure: None,
        })
    }

    /// Skips `len` bytes, or fewer if the file ends, and returns how many were skipped.
    pub fn skip(&mut self, len: u64) -> Result<u64> {
        self.expansion_guard.clone().skip(&mut self.take(len))
    }

    /// Reads the rest of a compressed file, to verify the checksum at its end.
    pub fn finish(&mut self) -> Result<()> {
        if self.compressed {
            self.skip(u64::MAX)?;
        }
        Ok(())
    }

    /// Returns a decompression error from a little further on, if there is one, and otherwise
    /// `error`. Corrupt data often decompresses to nonsense well before the checksum reveals it.
    pub fn root_cause(&mut self, error: ReadError) -> ReadError {
        if !self.compressed || error.line().is_none() {
            return error;
        }
        let rest = BASE_SKIP.saturating_sub(self.bytes_out);
        io::copy(&mut self.take(rest), &mut io::sink()).map_or_else(ReadError::from_io, |_| error)
    }
}

fn buffered(raw: ByteStream<'_>) -> BufReader<ByteStream<'_>> {
    BufReader::with_capacity(BUFFER, raw)
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A decoder reports corruption only once and then a normal end of file, so the error is
        // stored.
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into_io());
        }
        match self.stream.read(buffer) {
            Ok(count) => {
                self.bytes_out += count as u64;
                Ok(count)
            }
            Err(error) => {
                let failure = self
                    .expansion_guard
                    .prefer_io_error(ReadError::from_io(error));
                Err(self.failure.insert(failure).clone().into_io())
            }
        }
    }
}

/// Decodes concatenated compressed members, as parallel compressors write them. The libraries' own
/// multi-member decoders refuse the zeros with which BSD tar pads the last member.
struct ConcatenatedDecoder<'a, D> {
    decoder: Option<D>,
    open: fn(BufReader<ByteStream<'a>>) -> D,
    close: fn(D) -> BufReader<ByteStream<'a>>,
}

impl<'a, D: Read + Send + 'a> ConcatenatedDecoder<'a, D> {
    fn boxed(
        raw: ByteStream<'a>,
        open: fn(BufReader<ByteStream<'a>>) -> D,
        close: fn(D) -> BufReader<ByteStream<'a>>,
    ) -> ByteStream<'a> {
        let decoder = Some(open(buffered(raw)));
        Box::new(Self {
            decoder,
            open,
            close,
        })
    }
}

impl<D: Read> Read for ConcatenatedDecoder<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let count = decoder.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut rest) = self.decoder.take().map(self.close)
                && rest.fill_buf()?.first().is_some_and(|&byte| byte != 0)
            {
                self.decoder = Some((self.open)(rest));
            }
        }
        Ok(0)
    }
}
