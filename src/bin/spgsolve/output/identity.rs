//! Tells whether two paths or standard streams lead to one regular file.

use std::{ffi::OsString, fs, path::Path};

use super::stream::OutputStream;

#[cfg(unix)]
type Inode = (u64, u64);
#[cfg(not(unix))]
type Inode = std::path::PathBuf;

/// The identity of a regular file. Pipes and devices have none, because writing to them destroys
/// nothing.
#[derive(Clone, PartialEq)]
pub enum FileId {
    Existing(Inode),
    /// A file that does not exist yet: its folder, and its name there.
    New(Inode, OsString),
}

impl FileId {
    /// `-` is standard input.
    pub fn of_input(path: &Path) -> Option<Self> {
        match crate::files::is_stdin(path) {
            true => Self::of_descriptor(std::io::stdin()),
            false => Self::of_existing(path),
        }
    }

    pub fn of_stream(stream: &OutputStream) -> Option<Self> {
        match stream {
            OutputStream::Stdout => Self::of_descriptor(std::io::stdout()),
            OutputStream::Stderr => Self::of_descriptor(std::io::stderr()),
            OutputStream::Path(path) => Self::of_existing(path),
        }
    }

    /// A file that need not exist yet.
    pub fn of_file(path: &Path) -> Option<Self> {
        let new = || Some(Self::New(inode(path.parent()?)?, path.file_name()?.into()));
        Self::of_existing(path).or_else(new)
    }

    fn of_existing(path: &Path) -> Option<Self> {
        inode(path).filter(|_| path.is_file()).map(Self::Existing)
    }

    #[cfg(unix)]
    fn of_descriptor(stream: impl std::os::fd::AsFd) -> Option<Self> {
        let file = fs::File::from(stream.as_fd().try_clone_to_owned().ok()?);
        let found = file.metadata().ok().filter(fs::Metadata::is_file)?;
        Some(Self::Existing(numbers(&found)))
    }

    #[cfg(not(unix))]
    fn of_descriptor<S>(_: S) -> Option<Self> {
        None
    }
}

fn inode(path: &Path) -> Option<Inode> {
    #[cfg(unix)]
    return fs::metadata(path).ok().as_ref().map(numbers);
    #[cfg(not(unix))]
    fs::canonicalize(path).ok()
}

#[cfg(unix)]
fn numbers(found: &fs::Metadata) -> Inode {
    use std::os::unix::fs::MetadataExt;
    (found.dev(), found.ino())
}
