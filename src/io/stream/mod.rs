//! From a file's bytes to lines of text: decompressed, decoded, bounded, and never held whole.

mod bytes;
mod compression;
mod encoding;
mod expansion_guard;
mod parallel;
mod text;
mod zstandard;

pub(super) use bytes::fill;
pub(super) use compression::Decompressed;
pub(super) use expansion_guard::ExpansionGuard;
pub(super) use parallel::parse_blocks;
pub(super) use text::{MAX_LINE, Text, TextBudget, lines, split_line};
