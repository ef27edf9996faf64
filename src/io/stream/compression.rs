//! Undoes gzip and bzip2, and tells a damaged archive from a failing disk.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use super::bytes::{Stream, peek};
use crate::io::error::{ReadError, Result, invalid};

/// Enough to hold the header of a tar archive.
const HEAD: usize = 512;
const BUFFER: usize = 64 << 10;
/// Data that is only passed over may expand to this, plus `SKIP_RATIO` times the bytes of the file.
const FREE_SKIP: u64 = 64 << 20;
const SKIP_RATIO: u64 = 100;

/// The bytes of a file, decompressed if they were compressed.
pub struct Decompressed<'a> {
    /// The first bytes, which are still to be read.
    pub head: Vec<u8>,
    stream: Stream<'a>,
    compressed: bool,
    bytes_in: Arc<AtomicU64>,
    bytes_out: u64,
    bytes_skipped: u64,
    failure: Option<ReadError>,
}

impl<'a> Decompressed<'a> {
    pub fn new(reader: impl Read + Send + 'a) -> Result<Self> {
        let bytes_in = Arc::new(AtomicU64::new(0));
        let count = Arc::clone(&bytes_in);
        let (head, raw) = peek(Source { reader, count }, 4)?;

        let (stream, compressed): (Stream, _) = match head[..] {
            [0x1f, 0x8b, ..] => (
                Members::boxed(raw, GzDecoder::new, GzDecoder::into_inner),
                true,
            ),
            [b'B', b'Z', b'h', b'1'..=b'9'] => (
                Members::boxed(raw, BzDecoder::new, BzDecoder::into_inner),
                true,
            ),
            _ => (raw, false),
        };
        let (head, stream) = peek(stream, HEAD)?;
        Ok(Self {
            head,
            stream,
            compressed,
            bytes_in,
            bytes_out: 0,
            bytes_skipped: 0,
            failure: None,
        })
    }

    /// Passes over `len` bytes, or fewer if the file ends, and returns how many there were.
    pub fn skip(&mut self, len: u64) -> Result<u64> {
        let mut skipped = 0;
        while skipped < len {
            let count = self.discard((len - skipped).min(1 << 20))?;
            if count == 0 {
                break;
            }
            skipped += count;
            self.bytes_skipped += count;
            if self.bytes_skipped > FREE_SKIP + SKIP_RATIO * self.bytes_in.load(Ordering::Relaxed) {
                return Err(invalid!(
                    "the archive expands more than {SKIP_RATIO}-fold, in data that is not the \
                     matrix; unpack the matrix and name that file"
                ));
            }
        }
        Ok(skipped)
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
        self.discard(rest).err().unwrap_or(error)
    }

    fn discard(&mut self, len: u64) -> Result<u64> {
        io::copy(&mut self.take(len), &mut io::sink()).map_err(ReadError::from_io)
    }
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
                let failure = self.failure.insert(ReadError::from_io(error));
                Err(failure.clone().into_io())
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
        let decoder = Some(open(BufReader::with_capacity(BUFFER, raw)));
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

/// The caller's reader, with its bytes counted and its errors marked as the system's.
struct Source<R> {
    reader: R,
    count: Arc<AtomicU64>,
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.reader.read(buffer) {
                Ok(count) => {
                    self.count.fetch_add(count as u64, Ordering::Relaxed);
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(ReadError::system(&error).into_io()),
            }
        }
    }
}
