//! A `.npz` file: a zip archive of `.npy` arrays. The zip directory comes last, so the whole file
//! is held in memory.

use std::io::{self, BufReader, Read};

use flate2::bufread::DeflateDecoder;
use rawzip::{
    CompressionMethod, MAX_CENTRAL_DIRECTORY_RECORD_SIZE, ZipArchive, ZipArchiveEntryWayfinder,
    ZipLocator,
};

use super::header::NpyHeader;
use crate::io::arrays::numbers::corrupt;
use crate::io::arrays::selector::{MAX_ARRAYS, too_many};
use crate::io::error::{ReadError, Result, invalid, printable};
use crate::io::memory;
use crate::io::stream::{Decompressed, ExpansionGuard, fill};

/// How many bytes are read from the archive at a time.
const BLOCK: usize = 256 << 10;

pub(super) struct NpzArchive {
    zip: ZipArchive<Vec<u8>>,
    members: Vec<ZipMember>,
    expansion_guard: ExpansionGuard,
}

struct ZipMember {
    name: String,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
}

impl NpzArchive {
    pub fn read(file: &mut Decompressed) -> Result<Self> {
        let (mut bytes, mut block) = (Vec::new(), vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE]);
        while let len @ 1.. = fill(file, &mut block).map_err(ReadError::from_io)? {
            file.expansion_guard.charge(len as u64)?;
            memory::append(&mut bytes, &block[..len])?;
        }
        let end = bytes.len() as u64;
        let zip = ZipLocator::new()
            .locate_in_reader(bytes, &mut block, end)
            .map_err(|(_, error)| damaged(error))?;
        let (mut members, mut entries) = (Vec::new(), zip.entries(&mut block));
        for count in 0.. {
            let Some(entry) = entries.next_entry().map_err(damaged)? else {
                break;
            };
            if count == MAX_ARRAYS {
                return Err(too_many());
            }
            if let Some(name) = entry.file_path().as_ref().strip_suffix(b".npy") {
                members.push(ZipMember {
                    name: printable(name, 256),
                    place: entry.wayfinder(),
                    method: entry.compression_method(),
                });
            }
        }
        Ok(Self {
            zip,
            members,
            expansion_guard: file.expansion_guard.clone(),
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| &*member.name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|other| other == name)
    }

    pub fn header(&self, name: &str) -> Result<NpyHeader> {
        NpyHeader::read(&mut self.open(name)?)
    }

    /// Calls `read` on an array, and then reads the rest of it to verify its checksum.
    pub fn array<T>(
        &self,
        name: &str,
        read: impl FnOnce(&NpyHeader, &mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        let mut stream = self.open(name)?;
        let found = read(&NpyHeader::read(&mut stream)?, &mut stream)?;
        self.expansion_guard.skip(&mut stream)?;
        Ok(found)
    }

    fn open(&self, name: &str) -> Result<Box<dyn Read + '_>> {
        let member = self.members.iter().find(|member| member.name == name);
        let member = member.ok_or_else(|| corrupt(&format!("the array `{name}` is missing")))?;
        let entry = self.zip.get_entry(member.place).map_err(damaged)?;
        let stored = BufReader::with_capacity(BLOCK, entry.reader());
        match member.method {
            CompressionMethod::STORE => Ok(Box::new(entry.verifying_reader(stored))),
            CompressionMethod::DEFLATE => {
                let expanded = DeflateDecoder::new(stored);
                Ok(Box::new(entry.verifying_reader(expanded)))
            }
            _ => Err(invalid!(
                "the archive is compressed in a way that NumPy does not use; save it again from NumPy"
            )),
        }
    }
}

fn damaged(error: rawzip::Error) -> ReadError {
    ReadError::from_io(io::Error::other(error))
}
