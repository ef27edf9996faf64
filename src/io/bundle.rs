//! SuiteSparse bundles: tar archives that hold `name/name.mtx`, and perhaps `name/name_b.mtx`.

use std::io::{self, Read};

use super::contents::Contents;
use super::error::{ReadError, Result, invalid, printable};
use super::stream::Decompressed;

const TAR_BLOCK: u64 = 512;
const MAX_MEMBERS: usize = 10_000;
/// The room for one member's header with its long name and attributes.
const MAX_HEADER: u64 = 64 << 10;
const MATRIX_EXTENSIONS: [&str; 8] = ["mtx", "mm", "rb", "hb", "rsa", "rua", "psa", "pua"];

pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(257..263)
        .is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && head[..257].contains(&0)
}

/// Reads the main matrix and its right-hand sides, each with `parse`, in one pass.
pub(super) fn read(
    archive: &mut Decompressed,
    parse: impl Fn(&mut (dyn Read + Send)) -> Result<Contents>,
) -> Result<Contents> {
    let mut found = Found::default();
    for _ in 0..MAX_MEMBERS {
        let Some(member) = Member::next(archive)? else {
            return found.into_contents();
        };
        let mut body = archive.by_ref().take(member.size);
        found.offer(&member, || {
            parse(&mut body).map_err(|e| e.in_file(&member.path))
        });
        let unread = body.limit();
        if archive.skip(unread)? < unread {
            return Err(cut_off());
        }
        archive.skip(member.size.wrapping_neg() % TAR_BLOCK)?;
    }
    Err(invalid!(
        "the archive has over {MAX_MEMBERS} members; unpack the matrix and name that file"
    ))
}

fn cut_off() -> ReadError {
    ReadError::from_io(io::ErrorKind::UnexpectedEof.into())
}

struct Member {
    path: String,
    size: u64,
    is_file: bool,
}

impl Member {
    /// Reads up to the next member's data. The tar crate's own entries cannot cross threads, as the
    /// parser needs, so it is asked for one header at a time.
    fn next(archive: &mut Decompressed) -> Result<Option<Self>> {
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
            // A whole archive ends with a block of zeros.
            None if header.limit() == MAX_HEADER => Err(cut_off()),
            member => Ok(member),
        }
    }

    /// The folder's name and the file's without its extension, if this may be a matrix.
    fn folder_and_stem(&self) -> Option<(&str, &str)> {
        let mut parts = self.path.rsplit('/');
        let (stem, extension) = parts.next()?.rsplit_once('.')?;
        let known = MATRIX_EXTENSIONS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(extension));
        // macOS keeps attributes in hidden twins.
        (self.is_file && known && !stem.starts_with('.'))
            .then(|| (parts.next().unwrap_or(""), stem))
    }
}

/// The candidates for one role. The one named after its folder wins; so does an only one.
#[derive(Default)]
struct Role {
    /// A fault is kept, not raised, since a better candidate may follow.
    best: Option<(String, Result<Contents>)>,
    named_after_folder: bool,
    rival: Option<String>,
}

impl Role {
    fn offer(&mut self, path: &str, named: bool, parse: impl FnOnce() -> Result<Contents>) {
        if self.best.is_none() || (named && !self.named_after_folder) {
            *self = Self::default();
            self.named_after_folder = named;
            self.best = Some((path.to_owned(), parse()));
        } else if named == self.named_after_folder {
            self.rival.get_or_insert_with(|| path.to_owned());
        }
    }

    fn winner(self) -> Result<Option<(String, Contents)>> {
        match (self.best, self.rival) {
            (None, _) => Ok(None),
            (Some((path, contents)), None) => Ok(Some((path, contents?))),
            (Some((path, _)), Some(rival)) => Err(invalid!(
                "the archive holds both {path} and {rival}; unpack it and name the files to use"
            )),
        }
    }
}

#[derive(Default)]
struct Found {
    matrix: Role,
    rhs: Role,
}

impl Found {
    fn offer(&mut self, member: &Member, parse: impl FnOnce() -> Result<Contents>) {
        let Some((folder, stem)) = member.folder_and_stem() else {
            return;
        };
        match stem.strip_prefix(folder).filter(|_| !folder.is_empty()) {
            Some("") => self.matrix.offer(&member.path, true, parse),
            Some("_b") => self.rhs.offer(&member.path, true, parse),
            // Coordinates, mass matrices, solutions and the like.
            Some(suffix) if suffix.starts_with('_') => {}
            _ if stem == "b" || stem.ends_with("_b") => self.rhs.offer(&member.path, false, parse),
            _ => self.matrix.offer(&member.path, false, parse),
        }
    }

    fn into_contents(self) -> Result<Contents> {
        let Some((_, mut contents)) = self.matrix.winner()? else {
            return Err(invalid!(
                "the archive holds no matrix named like name/name.mtx or name/name.rb; \
                 unpack it and name the file to use"
            ));
        };
        if let Some(rhs) = self.rhs.winner().transpose() {
            let n = contents.shape.0;
            contents.rhs =
                Some(rhs.and_then(|(path, rhs)| rhs.into_columns(n).map_err(|e| e.in_file(&path))));
        }
        Ok(contents)
    }
}
