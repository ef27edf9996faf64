//! One output, from its path to its last byte.

use std::{
    fs::{self, File},
    io::{self, BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::{
    draft::{Draft, Durability},
    stream::{Stream, say},
};
use crate::{interrupt, job};

/// A place that was found writable.
pub struct Destination {
    pub(super) name: String,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Stream(Stream),
    /// A regular file, present or not, with its symbolic links resolved.
    File(PathBuf),
    /// Another rank writes it.
    Elsewhere,
}

/// Opens its destination at the first write.
pub struct Writer<'d> {
    destination: &'d Destination,
    sink: Option<Sink<'d>>,
}

enum Sink<'d> {
    Stream(Box<dyn Write>),
    Draft(Draft<'d>),
}

/// An output that is complete, but has not yet replaced the old file.
#[must_use]
pub struct Staged<'d> {
    destination: &'d Destination,
    draft: Option<Draft<'d>>,
}

impl Destination {
    pub fn stdout() -> Self {
        Self {
            name: "standard output".into(),
            kind: match job::speaks() {
                true => Kind::Stream(Stream::Stdout),
                false => Kind::Elsewhere,
            },
        }
    }

    /// Fails if `path` cannot be written.
    pub(super) fn at(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let kind = match job::speaks() {
            true => classify(path).with_context(|| format!("cannot write {name}"))?,
            false => Kind::Elsewhere,
        };
        Ok(Self { name, kind })
    }

    /// Whether this process writes it as a regular file.
    pub fn is_file(&self) -> bool {
        matches!(self.kind, Kind::File(_))
    }

    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.stage(contents)?.commit()
    }

    /// Writes, but leaves an old file in place until the commit. A stream cannot wait.
    pub fn stage(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Staged<'_>> {
        let mut out = BufWriter::with_capacity(1 << 16, self.writer());
        let written = contents(&mut out).and_then(|()| out.flush());
        // Dropping the buffer would try again to write what is left in it.
        let (writer, _) = out.into_parts();
        self.finish(written.map(|()| writer))
    }

    /// For contents that come bit by bit. It ends in [`finish`](Self::finish).
    pub fn writer(&self) -> Writer<'_> {
        Writer {
            destination: self,
            sink: None,
        }
    }

    /// Takes the writer, or the error that it met.
    pub fn finish<'d>(&'d self, writer: io::Result<Writer<'d>>) -> Result<Staged<'d>> {
        let sink = writer.and_then(|writer| writer.sink.map_or_else(|| self.open(), Ok));
        let draft = match (sink, &self.kind) {
            (Ok(Sink::Draft(draft)), _) => Some(draft),
            (Ok(Sink::Stream(_)), _) => None,
            (Err(error), _) if error.kind() == ErrorKind::BrokenPipe => None,
            // After a signal, a terminal that has hung up or a stalled reader is no failure.
            (Err(error), Kind::Stream(stream)) if interrupt::requested() => {
                stream.close();
                say(format_args!("warning: {}: {error}", self.failure()));
                None
            }
            (Err(error), _) => return Err(error).context(self.failure()),
        };
        Ok(Staged {
            destination: self,
            draft,
        })
    }

    fn open(&self) -> io::Result<Sink<'_>> {
        Ok(match &self.kind {
            Kind::Stream(stream) => Sink::Stream(stream.open()?),
            Kind::File(path) => Sink::Draft(Draft::of(path)?),
            // Every rank takes part in making the contents, even if they have nowhere to go.
            Kind::Elsewhere => Sink::Stream(Box::new(io::sink())),
        })
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.name)
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A first signal must be seen for a second one to end a long write.
        interrupt::requested();
        let sink = match &mut self.sink {
            Some(sink) => sink,
            unopened => unopened.insert(self.destination.open()?),
        };
        match sink {
            Sink::Stream(stream) => stream.write(bytes),
            Sink::Draft(draft) => draft.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Some(Sink::Stream(stream)) => stream.flush(),
            _ => Ok(()),
        }
    }
}

impl Staged<'_> {
    pub fn commit(self) -> Result<()> {
        self.commit_as(Durability::Synced)
    }

    /// Does not wait for the disk, which for a long log would take seconds.
    pub fn commit_unsynced(self) -> Result<()> {
        self.commit_as(Durability::Cached)
    }

    fn commit_as(self, durability: Durability) -> Result<()> {
        let committed = self.draft.map_or(Ok(()), |draft| draft.commit(durability));
        committed.with_context(|| self.destination.failure())
    }
}

fn classify(path: &Path) -> io::Result<Kind> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(Kind::Stream(Stream::Stdout));
    } else if path == Path::new("/dev/stderr") {
        return Ok(Kind::Stream(Stream::Stderr));
    }
    // These name an open descriptor, even if a regular file is behind it.
    let is_descriptor = ["/dev/fd", "/proc"]
        .iter()
        .any(|start| path.starts_with(start));
    let file = match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) if is_descriptor || !found.is_file() => {
            return Stream::at(path.into()).map(Kind::Stream);
        }
        Ok(_) => {
            File::options().write(true).open(path)?;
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
    Draft::of(&file)?;
    Ok(Kind::File(file))
}
