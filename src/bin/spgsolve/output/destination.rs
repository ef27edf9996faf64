//! One output: checking its path, writing it, and committing it.

use std::{
    fs::{self, File},
    io::{self, BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::{
    pending_file::{Durability, PendingFile},
    stream::{OutputStream, say},
};
use crate::{interrupt, processes};

/// A file or stream that has been checked to be writable.
pub struct Destination {
    pub(super) name: String,
    pub(super) kind: DestinationKind,
}

pub(super) enum DestinationKind {
    Stream(OutputStream),
    /// A regular file, present or not, with its symbolic links resolved.
    File(PathBuf),
    /// Another MPI process writes this output, so this one discards it.
    OtherProcess,
}

/// A writer that opens its destination at the first write.
pub struct Writer<'d> {
    destination: &'d Destination,
    sink: Option<Sink<'d>>,
}

enum Sink<'d> {
    Stream(Box<dyn Write>),
    PendingFile(PendingFile<'d>),
}

/// An output that is complete, but has not yet replaced the old file.
#[must_use]
pub struct StagedOutput<'d> {
    destination: &'d Destination,
    pending_file: Option<PendingFile<'d>>,
}

impl Destination {
    pub fn stdout() -> Self {
        Self {
            name: "standard output".into(),
            kind: match processes::is_printer() {
                true => DestinationKind::Stream(OutputStream::Stdout),
                false => DestinationKind::OtherProcess,
            },
        }
    }

    /// Fails if `path` cannot be written.
    pub(super) fn at(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let kind = match processes::is_printer() {
            true => classify(path).with_context(|| format!("cannot write {name}"))?,
            false => DestinationKind::OtherProcess,
        };
        Ok(Self { name, kind })
    }

    /// Whether this process writes it as a regular file.
    pub fn is_file(&self) -> bool {
        matches!(self.kind, DestinationKind::File(_))
    }

    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.stage(contents)?.commit()
    }

    /// Writes the contents, but leaves an old file in place until the commit. A stream is written
    /// at once.
    pub fn stage(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<StagedOutput<'_>> {
        let mut out = BufWriter::with_capacity(1 << 16, self.writer());
        let written = contents(&mut out).and_then(|()| out.flush());
        // Dropping the buffer would try again to write what is left in it.
        let (writer, _) = out.into_parts();
        self.finish(written.map(|()| writer))
    }

    /// A writer for contents that are produced gradually. Pass it to [`finish`](Self::finish) at
    /// the end.
    pub fn writer(&self) -> Writer<'_> {
        Writer {
            destination: self,
            sink: None,
        }
    }

    /// Completes the output, given its writer or the error that the writer met.
    pub fn finish<'d>(&'d self, writer: io::Result<Writer<'d>>) -> Result<StagedOutput<'d>> {
        let sink = writer.and_then(|writer| writer.sink.map_or_else(|| self.open(), Ok));
        let pending_file = match (sink, &self.kind) {
            (Ok(Sink::PendingFile(pending_file)), _) => Some(pending_file),
            (Ok(Sink::Stream(_)), _) => None,
            (Err(error), _) if error.kind() == ErrorKind::BrokenPipe => None,
            // After a signal, a terminal that has hung up or a stalled reader is no failure.
            (Err(error), DestinationKind::Stream(stream)) if interrupt::requested() => {
                stream.close();
                say(format_args!("warning: {}: {error}", self.failure()));
                None
            }
            (Err(error), _) => return Err(error).context(self.failure()),
        };
        Ok(StagedOutput {
            destination: self,
            pending_file,
        })
    }

    fn open(&self) -> io::Result<Sink<'_>> {
        Ok(match &self.kind {
            DestinationKind::Stream(stream) => Sink::Stream(stream.open()?),
            DestinationKind::File(path) => Sink::PendingFile(PendingFile::of(path)?),
            // Producing the contents may be a collective call, so every process needs a writer.
            DestinationKind::OtherProcess => Sink::Stream(Box::new(io::sink())),
        })
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.name)
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Polling notices a first signal, which allows a second one to end a long write.
        interrupt::requested();
        let sink = match &mut self.sink {
            Some(sink) => sink,
            unopened => unopened.insert(self.destination.open()?),
        };
        match sink {
            Sink::Stream(stream) => stream.write(bytes),
            Sink::PendingFile(pending_file) => pending_file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Some(Sink::Stream(stream)) => stream.flush(),
            _ => Ok(()),
        }
    }
}

impl StagedOutput<'_> {
    pub fn commit(self) -> Result<()> {
        self.commit_as(Durability::Synced)
    }

    /// Commits without syncing to the disk, which for a long history would take seconds.
    pub fn commit_unsynced(self) -> Result<()> {
        self.commit_as(Durability::Cached)
    }

    fn commit_as(self, durability: Durability) -> Result<()> {
        let committed = self
            .pending_file
            .map_or(Ok(()), |pending_file| pending_file.commit(durability));
        committed.with_context(|| self.destination.failure())
    }
}

fn classify(path: &Path) -> io::Result<DestinationKind> {
    if path == Path::new("-") || path == Path::new("/dev/stdout") {
        return Ok(DestinationKind::Stream(OutputStream::Stdout));
    } else if path == Path::new("/dev/stderr") {
        return Ok(DestinationKind::Stream(OutputStream::Stderr));
    }
    // These name an open descriptor, even if a regular file is behind it.
    let is_descriptor = ["/dev/fd", "/proc"]
        .iter()
        .any(|start| path.starts_with(start));
    let file = match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) if is_descriptor || !found.is_file() => {
            return OutputStream::at(path.into()).map(DestinationKind::Stream);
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
    PendingFile::of(&file)?;
    Ok(DestinationKind::File(file))
}
