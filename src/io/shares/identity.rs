//! Checks that the ranks that can open a path all find the same bytes there.

use std::{
    fs::{File, Metadata},
    io::{self, Read},
    path::Path,
};

use flate2::Crc;

use super::scattered::broadcast_numbers;
use crate::{
    io::error::{ReadError, Result, invalid},
    kernel::{Comm, checkpoint},
};

/// Fails if two ranks find different contents at `path`. On a shared file system, equal metadata
/// prove that the file is the same. Only separate copies are read, to compare their checksums.
pub(super) fn ensure_same_file(comm: &Comm, path: Option<&Path>) -> Result<()> {
    let found = path.and_then(open_regular);
    let own = found.as_ref().map(|(_, metadata)| identity(metadata));
    let first = broadcast_numbers(comm, own);
    let first_has_file = first[0] > 0;
    let is_other = first_has_file && own.is_some_and(|own| own != first || !cfg!(unix));
    if !comm.any(is_other) {
        return Ok(());
    }
    let mut differs = comm.first_failed(is_other && own.is_some_and(|own| own[1] != first[1]));
    if differs.is_none() {
        let copy = found.filter(|_| is_other || comm.own() == 0);
        let own = copy.map(|(file, _)| checksum(file)).transpose();
        let own = own.map_err(|error| ReadError::system(&error))?;
        let first = broadcast_numbers(comm, own);
        differs = comm.first_failed(own.is_some_and(|own| own != first));
    }
    differs.map_or(Ok(()), |rank| {
        Err(invalid!(
            "ranks 0 and {rank} find different files under this path; give all ranks the same \
             file, or only the first"
        ))
    })
}

/// Opens only a regular file. Opening a pipe could block, and reading it would consume its data.
fn open_regular(path: &Path) -> Option<(File, Metadata)> {
    path.is_file().then_some(())?;
    let file = File::open(path).ok()?;
    let metadata = file.metadata().ok()?;
    Some((file, metadata))
}

/// A 1 to show that the file exists, its size, its inode and its change time. The device is left
/// out, because each machine has its own number for a network file system.
fn identity(metadata: &Metadata) -> [u64; 5] {
    #[cfg(unix)]
    let [inode, seconds, nanoseconds] = {
        use std::os::unix::fs::MetadataExt;
        [
            metadata.ino(),
            metadata.ctime() as u64,
            metadata.ctime_nsec() as u64,
        ]
    };
    #[cfg(not(unix))]
    let [inode, seconds, nanoseconds] = [0; 3];
    [1, metadata.len(), inode, seconds, nanoseconds]
}

fn checksum(mut file: File) -> io::Result<[u64; 1]> {
    let (mut crc, mut piece) = (Crc::new(), vec![0; 1 << 18]);
    loop {
        checkpoint();
        match file.read(&mut piece) {
            Ok(0) => return Ok([crc.sum().into()]),
            Ok(len) => crc.update(&piece[..len]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
