//! Limits how much decompressed data may be skipped, relative to the bytes read from the file. This
//! stops decompression bombs.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::io::error::{ReadError, Result, invalid};

/// Skipped data may total this many bytes, plus `SKIP_RATIO` times the bytes read from the file.
pub(super) const BASE_SKIP: u64 = 64 << 20;
const SKIP_RATIO: u64 = 100;

/// Clones share their counts, so that nested compression is held to the same limit.
#[derive(Clone, Default)]
pub struct ExpansionGuard(Arc<ByteCounts>);

#[derive(Default)]
struct ByteCounts {
    read: AtomicU64,
    skipped_bytes: AtomicU64,
    failure: OnceLock<ReadError>,
}

impl ExpansionGuard {
    /// Wraps `reader` to count its bytes and to mark its errors as I/O errors.
    pub(super) fn counting<R: Read>(&self, reader: R) -> impl Read + use<R> {
        CountingReader {
            reader,
            expansion_guard: self.clone(),
        }
    }

    /// The reader's I/O error if it had one, and otherwise `error`. Some decoders report an I/O
    /// error as corruption.
    pub(super) fn prefer_io_error(&self, error: ReadError) -> ReadError {
        self.0.failure.get().cloned().unwrap_or(error)
    }

    /// Skips the rest of `stream`, and returns its length.
    pub fn skip(&self, stream: &mut impl Read) -> Result<u64> {
        let mut skipped = 0;
        loop {
            let step = io::copy(&mut stream.take(1 << 20), &mut io::sink());
            match step.map_err(ReadError::from_io)? {
                0 => return Ok(skipped),
                count => {
                    self.charge(count)?;
                    skipped += count;
                }
            }
        }
    }

    /// Counts `len` bytes that gave no entries, and fails if they exceed the limit.
    pub fn charge(&self, len: u64) -> Result<()> {
        let skipped_bytes = self.0.skipped_bytes.fetch_add(len, Relaxed) + len;
        if skipped_bytes <= BASE_SKIP + SKIP_RATIO * self.0.read.load(Relaxed) {
            return Ok(());
        }
        Err(invalid!(
            "the archive expands more than {SKIP_RATIO}-fold, in data that is not the matrix; \
             put the matrix in a file of its own"
        ))
    }
}

struct CountingReader<R> {
    reader: R,
    expansion_guard: ExpansionGuard,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let counts = &self.expansion_guard.0;
        loop {
            match self.reader.read(buffer) {
                Ok(count) => {
                    counts.read.fetch_add(count as u64, Relaxed);
                    return Ok(count);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let failure = counts.failure.get_or_init(|| ReadError::system(&error));
                    return Err(failure.clone().into_io());
                }
            }
        }
    }
}
