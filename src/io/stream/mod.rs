//! From a file's bytes to lines of text: decompressed, decoded, bounded, and never held whole.

mod bytes;
mod compression;
mod encoding;
mod parallel;
mod text;

pub(super) use compression::Decompressed;
pub(super) use parallel::parse_blocks;
pub(super) use text::{Allowance, MAX_LINE, Text, lines, split_line};
