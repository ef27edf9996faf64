//! Text as lines, or as blocks of whole lines. A line ends with LF, CRLF or CR.

use std::io::Read;

use memchr::{memchr2, memrchr2};

use super::bytes::{ByteStream, fill};
use super::encoding;
use crate::io::error::{ReadError, Result, invalid};
use crate::io::memory;

/// The longest line allowed, except in a file where one line may hold a whole vector.
pub const MAX_LINE: usize = 1 << 20;

/// Blocks start small, for small files, and double until they and their entries fill the L2 cache.
const FIRST_BLOCK: usize = 4 << 10;
const FULL_BLOCK: usize = 256 << 10;

/// The bytes of text that may still be read. Each entry adds to it, so a file of endless comments
/// or blanks is refused.
#[derive(Clone, Copy)]
pub struct TextBudget(u64);

impl TextBudget {
    const BASE: u64 = 16 << 20;
    const PER_ENTRY: u64 = 256;

    pub fn credit_entries(&mut self, entries: usize) {
        self.0 = self.0.saturating_add(entries as u64 * Self::PER_ENTRY);
    }

    pub fn charge_bytes(&mut self, bytes: usize) -> Result<()> {
        self.0 = self.0.checked_sub(bytes as u64).ok_or_else(|| {
            invalid!(
                "the file has over {} MiB of comments, blanks and other text without entries; \
                 check that it is the right file, or strip them",
                Self::BASE >> 20
            )
        })?;
        Ok(())
    }
}

pub struct Text<'a> {
    stream: ByteStream<'a>,
    /// Whole lines, of which those from `position` on are still to be read.
    block: Vec<u8>,
    position: usize,
    /// The incomplete line at the end of the previous read.
    partial: Vec<u8>,
    block_len: usize,
    max_line: usize,
    ended: bool,
    /// The number of the line last read by `next_line`.
    pub line: u64,
    /// The bytes that `next_line` has read.
    pub offset: u64,
    pub budget: TextBudget,
}

impl<'a> Text<'a> {
    pub fn new(stream: impl Read + Send + 'a, max_line: usize) -> Result<Self> {
        let mut text = Self {
            stream: encoding::decode(stream)?,
            block: Vec::new(),
            position: 0,
            partial: Vec::new(),
            block_len: FIRST_BLOCK,
            max_line,
            ended: false,
            line: 0,
            offset: 0,
            budget: TextBudget(TextBudget::BASE.saturating_add((max_line - MAX_LINE) as u64)),
        };
        text.refill()?;
        Ok(text)
    }

    /// The next few lines, which stay unread. Empty only at the end of the file.
    pub fn lookahead(&mut self) -> Result<&[u8]> {
        if self.position == self.block.len() {
            self.refill()?;
        }
        Ok(&self.block[self.position..])
    }

    /// The next line, without its ending, and its number.
    pub fn next_line(&mut self) -> Result<Option<(&[u8], u64)>> {
        if self.lookahead()?.is_empty() {
            return Ok(None);
        }
        let (line, rest) = split_line(&self.block[self.position..]);
        let len = self.block.len() - rest.len() - self.position;
        self.position += len;
        self.line += 1;
        self.offset += len as u64;
        self.budget.charge_bytes(len).map_err(|e| e.at(self.line))?;
        Ok(Some((line, self.line)))
    }

    /// Skips the lines that pass `is_ignorable`, and returns the next one without consuming it.
    pub fn skip_lines(&mut self, is_ignorable: impl Fn(&[u8]) -> bool) -> Result<Option<&[u8]>> {
        while lines(self.lookahead()?).next().is_some_and(&is_ignorable) {
            self.next_line()?;
        }
        Ok(lines(self.lookahead()?).next())
    }

    /// Lowers the limit on a line, once it is known that none holds a whole vector.
    pub fn expect_short_lines(&mut self) {
        self.max_line = MAX_LINE;
    }

    /// Replaces `block` by the next whole lines, or by nothing at the end of the file.
    pub fn next_block(&mut self, block: &mut Vec<u8>) -> Result<()> {
        if self.position < self.block.len() {
            *block = std::mem::take(&mut self.block);
            block.drain(..std::mem::take(&mut self.position));
            return Ok(());
        }
        // The old bytes are overwritten in place, since growing a vector would zero them first.
        let mut len = self.partial.len();
        block.resize(block.len().max(len), 0);
        block[..len].copy_from_slice(&self.partial);
        self.partial.clear();
        while !self.ended {
            let (start, end) = (len, len + self.block_len);
            self.block_len = (2 * self.block_len).min(FULL_BLOCK);
            memory::grow(block, end.saturating_sub(block.len()))?;
            block.resize(end, 0);
            len += fill(&mut self.stream, &mut block[start..]).map_err(ReadError::from_io)?;
            self.ended = len < end;

            // A last CR may be half of a CRLF, so it waits for the next round.
            let from = start.saturating_sub(1);
            let fresh = &block[from..len];
            let fresh = fresh.strip_suffix(b"\r").unwrap_or(fresh);
            if from + memchr2(b'\n', b'\r', fresh).unwrap_or(fresh.len()) > self.max_line {
                return Err(ReadError::long_line(self.max_line));
            }
            if let Some(last) = memrchr2(b'\n', b'\r', fresh).filter(|_| !self.ended) {
                self.partial.extend_from_slice(&block[from + last + 1..len]);
                len = from + last + 1;
                break;
            }
        }
        block.truncate(len);
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        let mut block = std::mem::take(&mut self.block);
        self.position = 0;
        self.next_block(&mut block)
            .map_err(|error| error.at_unless_io(self.line + 1))?;
        self.block = block;
        Ok(())
    }
}

/// Splits `text` into its first line, without the ending, and the lines after it.
pub fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    match rest {
        [b'\r', b'\n', rest @ ..] | [_, rest @ ..] => (line, rest),
        [] => (line, rest),
    }
}

pub fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = split_line(text);
        text = rest;
        Some(line)
    })
}
