//! Where results go. A file is replaced whole or not at all, and a closed pipe is no error.

use std::{
    fmt::Display,
    fs::{self, File, OpenOptions},
    io::{self, BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use tempfile::NamedTempFile;

use crate::{interrupt, job};

/// Writes a line to standard error, if that is still open.
pub fn say(line: impl Display) {
    if job::speaks() {
        _ = writeln!(io::stderr(), "{line}");
    }
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    Destination::stdout().write(|out| writeln!(out, "{value:#}"))
}

/// A place that was found writable.
pub struct Destination {
    name: String,
    kind: Kind,
}

enum Kind {
    /// Another rank writes it.
    Elsewhere,
    Stdout,
    /// A pipe or a device, which is written in place.
    Stream(PathBuf),
    /// A regular file, present or not, with its symbolic links resolved.
    File(PathBuf),
}

/// Checks the outputs of a command against its inputs and against each other.
pub struct Outputs {
    /// Files that must not be overwritten, each with its role.
    taken: Vec<(PathBuf, &'static str)>,
}

impl Outputs {
    pub fn beside<'p>(inputs: impl IntoIterator<Item = &'p Path>) -> Self {
        let inputs = inputs
            .into_iter()
            .filter_map(|path| fs::canonicalize(path).ok());
        Self {
            taken: inputs.map(|path| (path, "an input")).collect(),
        }
    }

    /// Refuses a path that is taken or cannot be written, before any work is spent.
    pub fn claim(&mut self, path: Option<&Path>) -> Result<Option<Destination>> {
        let Some(path) = path else { return Ok(None) };
        let name = path.display().to_string();
        let kind = if job::speaks() {
            classify(path)
        } else {
            Ok(Kind::Elsewhere)
        };
        let kind = kind.with_context(|| format!("cannot write {name}"))?;
        if let Kind::File(file) = &kind {
            if let Some((_, role)) = self
                .taken
                .iter()
                .find(|(other, _)| is_same_file(file, other))
            {
                bail!("cannot write {name}: it is also {role}; name another file");
            }
            self.taken.push((file.clone(), "another output"));
        }
        Ok(Some(Destination { name, kind }))
    }
}

/// An output that is complete, but has not yet replaced the old file.
#[must_use]
pub struct Staged<'d> {
    destination: &'d Destination,
    file: Option<(NamedTempFile, &'d Path, interrupt::Deferred)>,
}

impl Destination {
    pub fn stdout() -> Self {
        Self {
            name: "standard output".into(),
            kind: if job::speaks() {
                Kind::Stdout
            } else {
                Kind::Elsewhere
            },
        }
    }

    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.stage(contents)?.commit()
    }

    /// Writes, but leaves an old file in place until the commit. A stream cannot wait.
    pub fn stage(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Staged<'_>> {
        let mut contents = Some(contents);
        let mut fill = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            contents
                .take()
                .map_or(Ok(()), |contents| contents(&mut out))
                .and_then(|()| out.flush())
        };
        let written = match &self.kind {
            Kind::Elsewhere => Ok(None),
            Kind::Stdout => fill(&mut io::stdout().lock()).map(|()| None),
            Kind::Stream(path) => {
                let stream = OpenOptions::new().append(true).open(path);
                stream
                    .and_then(|mut stream| fill(&mut stream))
                    .map(|()| None)
            }
            Kind::File(path) => {
                let deferred = interrupt::defer();
                temporary_beside(path).and_then(|mut file| {
                    fill(file.as_file_mut())?;
                    file.as_file().sync_data()?;
                    Ok(Some((file, &**path, deferred)))
                })
            }
        };
        // Every rank takes part in making the contents, even if they have nowhere to go.
        if job::is_shared() {
            _ = fill(&mut io::sink());
        }
        let file = match written {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => None,
            other => other.with_context(|| self.failure())?,
        };
        Ok(Staged {
            destination: self,
            file,
        })
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.name)
    }
}

impl Staged<'_> {
    pub fn commit(self) -> Result<()> {
        if let Some((file, path, _deferred)) = self.file {
            file.persist(path)
                .map_err(|error| error.error)
                .with_context(|| self.destination.failure())?;
        }
        Ok(())
    }
}

fn classify(path: &Path) -> io::Result<Kind> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(Kind::Stdout);
    }
    // These name an open descriptor, even if a regular file is behind it.
    let is_descriptor = ["/dev/stderr", "/dev/fd", "/proc"]
        .iter()
        .any(|start| path.starts_with(start));
    let file = match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) if is_descriptor || !found.is_file() => return Ok(Kind::Stream(path.into())),
        Ok(_) => {
            OpenOptions::new().write(true).open(path)?;
            fs::canonicalize(path)?
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            if let Ok(target) = fs::read_link(path) {
                return classify(&folder.join(target));
            }
            let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            fs::canonicalize(folder)?.join(path.file_name().filter(|_| !names_folder).ok_or(error)?)
        }
        Err(error) => return Err(error),
    };
    temporary_beside(&file)?;
    Ok(Kind::File(file))
}

/// A file that can be renamed to `path`, with the permissions that `path` has or would get.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    let file = tempfile::Builder::new()
        .prefix(".spgsolve-")
        .make_in(folder, |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(path) {
        file.as_file().set_permissions(old.permissions())?;
    }
    Ok(file)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(a), fs::metadata(b)) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    a == b
}
