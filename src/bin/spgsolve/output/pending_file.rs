//! Replaces a file atomically. The new contents go to an unnamed temporary file, so nothing is left
//! behind however the program ends.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Seek, Write},
    path::Path,
};

use tempfile::NamedTempFile;

use crate::interrupt;

/// Whether new contents must be on the disk before they take the place of the old.
#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    Synced,
    Cached,
}

pub struct PendingFile<'p> {
    file: File,
    target: &'p Path,
}

impl<'p> PendingFile<'p> {
    /// `target` must be absolute, with its symbolic links resolved.
    pub fn of(target: &'p Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder_of(target)).or_else(|error| {
            // A file that exists can be written in place, whatever its folder allows.
            match target.exists() && is_refusal(&error) {
                true => tempfile::tempfile(),
                false => Err(error),
            }
        });
        // The error drops the temporary file's name, which would only confuse the user.
        let file = file.map_err(|error| io::Error::from(error.kind()))?;
        Ok(Self { file, target })
    }

    /// Replaces the target. A mount point, and another user's file in a sticky folder, cannot be
    /// replaced, and are overwritten.
    pub fn commit(mut self, durability: Durability) -> io::Result<()> {
        interrupt::postponed(|| match self.rename(durability) {
            Err(error) if is_refusal(&error) && self.target.exists() => self.overwrite(durability),
            other => other,
        })
    }

    fn rename(&mut self, durability: Durability) -> io::Result<()> {
        let named = self.linked().or_else(|_| self.copied())?;
        sync(named.as_file(), durability)?;
        named.persist(self.target).map_err(|error| error.error)?;
        Ok(())
    }

    fn overwrite(&mut self, durability: Durability) -> io::Result<()> {
        // Truncating first would release the disk space of the old contents, which the new ones may
        // need.
        let mut target = File::options().write(true).open(self.target)?;
        let len = self.copy_to(&mut target)?;
        target.set_len(len)?;
        sync(&target, durability)
    }

    /// Gives the temporary file a name without copying it, as Linux can on most local file systems.
    fn linked(&self) -> io::Result<NamedTempFile> {
        #[cfg(target_os = "linux")]
        return self.beside_target(|name| {
            use rustix::fs::{AtFlags, CWD, linkat};
            use std::os::fd::AsRawFd;

            let file = self.file.try_clone()?;
            self.keep_permissions(&file)?;
            let unnamed = format!("/proc/self/fd/{}", file.as_raw_fd());
            linkat(CWD, unnamed, CWD, name, AtFlags::SYMLINK_FOLLOW)?;
            Ok(file)
        });
        #[cfg(not(target_os = "linux"))]
        Err(ErrorKind::Unsupported.into())
    }

    fn copied(&mut self) -> io::Result<NamedTempFile> {
        let mut named = self.beside_target(|name| File::create_new(name))?;
        self.keep_permissions(named.as_file())?;
        self.copy_to(named.as_file_mut())?;
        Ok(named)
    }

    fn keep_permissions(&self, new: &File) -> io::Result<()> {
        fs::metadata(self.target).map_or(Ok(()), |old| new.set_permissions(old.permissions()))
    }

    fn beside_target(
        &self,
        create: impl FnMut(&Path) -> io::Result<File>,
    ) -> io::Result<NamedTempFile> {
        tempfile::Builder::new()
            .prefix(".spgsolve-")
            .make_in(folder_of(self.target), create)
    }

    fn copy_to(&mut self, other: &mut File) -> io::Result<u64> {
        self.file.rewind()?;
        io::copy(&mut self.file, other)
    }
}

impl Write for PendingFile<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Whether the error means that the folder's entries cannot be changed. Only then is the target
/// overwritten in place: a full or faulty disk is no reason to put the old contents at risk.
fn is_refusal(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(
        error.kind(),
        CrossesDevices | PermissionDenied | ReadOnlyFilesystem | ResourceBusy
    )
}

fn sync(file: &File, durability: Durability) -> io::Result<()> {
    match durability {
        Durability::Synced => file.sync_data(),
        Durability::Cached => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On Linux the program's tests may reach neither of these two fallbacks.
    #[test]
    fn a_pending_file_can_be_copied_beside_its_target_or_over_it() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("x");
        fs::write(&target, "old and longer").unwrap();
        let mut pending_file = PendingFile::of(&target).unwrap();
        pending_file.write_all(b"new").unwrap();
        assert_eq!(fs::read(pending_file.copied().unwrap()).unwrap(), b"new");
        pending_file.overwrite(Durability::Synced).unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
