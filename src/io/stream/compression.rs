//! Undoes gzip, bzip2, xz and Zstandard, and tells a damaged archive from a failing disk.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;

use super::bytes::{Stream, peek};
use super::intake::{FREE_SKIP, Intake};
use super::zstandard;
use crate::io::error::{ReadError, Result};

/// Enough to hold the header of a tar archive.
const HEAD: usize = 512;
const BUFFER: usize = 64 << 10;
const XZ: &[u8] = b"\xfd7zXZ\0";
/// The memory for xz's dictionary, of which `xz -9` asks for a quarter.
const XZ_KIB: u32 = 257 << 10;

/// The bytes of a file, decompressed if they were compressed.
pub struct Decompressed<'a> {
    /// The first bytes, which are still to be read.
    pub head: Vec<u8>,
    pub intake: Intake,
    stream: Stream<'a>,
    pub compressed: bool,
    bytes_out: u64,
    failure: Option<ReadError>,
}

impl<'a> Decompressed<'a> {
    pub fn new(reader: impl Read + Send + 'a) -> Result<Self> {
        let intake = Intake::default();
        let (head, raw) = peek(intake.watch(reader), XZ.len())?;

        let mut compressed = true;
        let stream: Stream = match head[..] {
            [0x1f, 0x8b, ..] => Members::boxed(raw, GzDecoder::new, GzDecoder::into_inner),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
                Members::boxed(raw, BzDecoder::new, BzDecoder::into_inner)
            }
            _ if head == XZ => Box::new(XzReader::new_mem_limit(buffered(raw), true, XZ_KIB)),
            _ if zstandard::starts(&head) => Box::new(zstandard::Frames::new(buffered(raw))),
            _ => {
                compressed = false;
                raw
            }
        };
        let (head, stream) = peek(stream, HEAD).map_err(|error| intake.blame(error))?;
        Ok(Self {
            head,
            intake,
            stream,
            compressed,
            bytes_out: 0,
            failure: None,
        })
    }

    /// Passes over `len` bytes, or fewer if the file ends, and returns how many there were.
    pub fn skip(&mut self, len: u64) -> Result<u64> {
        self.intake.clone().skip(&mut self.take(len))
    }

    /// Reads on to the checksum, which comes last.
    pub fn finish(&mut self) -> Result<()> {
        if self.compressed {
            self.skip(u64::MAX)?;
        }
        Ok(())
    }

    /// The damage that explains `error`, if there is any within reach. Corrupt data often
    /// decompresses to nonsense well before the checksum gives it away.
    pub fn root_cause(&mut self, error: ReadError) -> ReadError {
        if !self.compressed || error.line().is_none() {
            return error;
        }
        let rest = FREE_SKIP.saturating_sub(self.bytes_out);
        io::copy(&mut self.take(rest), &mut io::sink()).map_or_else(ReadError::from_io, |_| error)
    }
}

fn buffered(raw: Stream<'_>) -> BufReader<Stream<'_>> {
    BufReader::with_capacity(BUFFER, raw)
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A decoder reports damage once and then an ordinary end.
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into_io());
        }
        match self.stream.read(buffer) {
            Ok(count) => {
                self.bytes_out += count as u64;
                Ok(count)
            }
            Err(error) => {
                let failure = self.intake.blame(ReadError::from_io(error));
                Err(self.failure.insert(failure).clone().into_io())
            }
        }
    }
}

/// Compressed members one after another, as parallel compressors write them. The decoders can do
/// this themselves, but refuse the zeros with which BSD tar pads the last one.
struct Members<'a, D> {
    decoder: Option<D>,
    open: fn(BufReader<Stream<'a>>) -> D,
    close: fn(D) -> BufReader<Stream<'a>>,
}

impl<'a, D: Read + Send + 'a> Members<'a, D> {
    fn boxed(
        raw: Stream<'a>,
        open: fn(BufReader<Stream<'a>>) -> D,
        close: fn(D) -> BufReader<Stream<'a>>,
    ) -> Stream<'a> {
        let decoder = Some(open(buffered(raw)));
        Box::new(Self {
            decoder,
            open,
            close,
        })
    }
}

impl<D: Read> Read for Members<'_, D> {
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
