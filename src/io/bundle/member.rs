//! The headers of a tar archive.

use std::io::Read;

use crate::io::error::{ReadError, Result, cut_off, printable};
use crate::io::stream::Decompressed;

/// The most bytes in one member's header, including its long name and attributes.
const MAX_HEADER: u64 = 64 << 10;

pub fn is_tar(head: &[u8]) -> bool {
    head.get(257..263)
        .is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && head[..257].contains(&0)
}

pub(super) struct TarMember {
    pub path: String,
    pub size: u64,
    pub is_file: bool,
}

impl TarMember {
    /// Reads up to the next member's data. The tar crate's own entries cannot cross threads, as the
    /// parser needs, so it is asked for one header at a time.
    pub fn next(archive: &mut Decompressed) -> Result<Option<Self>> {
        let mut header = archive.take(MAX_HEADER);
        let member = tar::Archive::new(&mut header)
            .entries()
            .and_then(|mut entries| {
                Ok(entries.next().transpose()?.map(|entry| Self {
                    path: printable(&entry.path_bytes(), 1024),
                    size: entry.size(),
                    is_file: entry.header().entry_type().is_file(),
                }))
            });
        match member.map_err(ReadError::from_io)? {
            // A complete archive ends with a block of zeros, so this one is truncated.
            None if header.limit() == MAX_HEADER => Err(cut_off()),
            member => Ok(member),
        }
    }
}
