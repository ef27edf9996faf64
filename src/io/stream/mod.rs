//! From a file's bytes to lines of text: decompressed, decoded, bounded, and never held whole.

mod bytes;
mod compression;
mod encoding;
mod intake;
mod parallel;
mod text;
mod zstandard;

pub(super) use bytes::fill;
pub(super) use compression::Decompressed;
pub(super) use intake::Intake;
pub(super) use parallel::parse_blocks;
pub(super) use text::{Allowance, MAX_LINE, Text, lines, split_line};
