//! Checks the outputs of a command against its inputs and against each other, before any work.

use std::path::Path;

use anyhow::{Result, bail};

use super::{
    destination::{Destination, DestinationKind},
    identity::FileId,
    stream::OutputStream,
};
use crate::files::file_of;

pub struct OutputChecker {
    taken: Vec<(FileId, FileRole)>,
}

#[derive(Clone, Copy, PartialEq)]
enum FileRole {
    Input,
    /// The starting point, which x may replace so that a solve can be resumed.
    Start,
    Replaced,
    /// A file behind a descriptor. Several outputs may follow each other in it.
    Appended,
}

impl OutputChecker {
    /// A checker that protects these `inputs`. The path `-` is standard input.
    pub fn protecting<'p>(inputs: impl IntoIterator<Item = &'p Path>) -> Self {
        let mut checker = Self { taken: Vec::new() };
        checker.protect(inputs);
        checker
    }

    /// Protects these `inputs` too.
    pub fn protect<'p>(&mut self, inputs: impl IntoIterator<Item = &'p Path>) {
        let inputs = inputs.into_iter().filter_map(FileId::of_input);
        self.taken
            .extend(inputs.map(|file| (file, FileRole::Input)));
    }

    /// Protects the starting point from all outputs except [x](Self::register_x).
    pub fn with_start(mut self, start: Option<&Path>) -> Self {
        if let Some(path) = start {
            // Replacing a file of several arrays would lose the others.
            let file = file_of(path);
            let role = if file == path {
                FileRole::Start
            } else {
                FileRole::Input
            };
            self.taken
                .extend(FileId::of_input(file).map(|file| (file, role)));
        }
        self
    }

    /// Registers standard error, and standard output if the command `prints`. Call this first,
    /// since any later error is written to them.
    pub fn register_standard(&mut self, prints: bool) -> Result<()> {
        let mut register = |stream: OutputStream, name: &str| {
            let registered = self.take(FileId::of_stream(&stream), FileRole::Appended, name);
            registered.inspect_err(|_| stream.close())
        };
        let stdout = prints.then(|| register(OutputStream::Stdout, "standard output"));
        register(OutputStream::Stderr, "standard error").and(stdout.unwrap_or(Ok(())))
    }

    /// Registers an output. Fails if the path is already an input or an output, or cannot be
    /// written.
    pub fn register(&mut self, path: Option<&Path>) -> Result<Option<Destination>> {
        let destination = path.map(Destination::at).transpose()?;
        destination.map(|found| self.admit(found)).transpose()
    }

    /// Like [`register`](Self::register), but this output may replace the starting point.
    pub fn register_x(&mut self, path: &Path) -> Result<Destination> {
        let destination = Destination::at(path)?;
        if let DestinationKind::File(file) = &destination.kind {
            let start = FileId::of_file(file).map(|file| (file, FileRole::Start));
            self.taken.retain(|other| Some(other) != start.as_ref());
        }
        self.admit(destination)
    }

    fn admit(&mut self, destination: Destination) -> Result<Destination> {
        let (file, role) = match &destination.kind {
            DestinationKind::File(path) => (FileId::of_file(path), FileRole::Replaced),
            DestinationKind::Stream(stream) => (FileId::of_stream(stream), FileRole::Appended),
            DestinationKind::OtherProcess => return Ok(destination),
        };
        self.take(file, role, &destination.name)?;
        Ok(destination)
    }

    fn take(&mut self, file: Option<FileId>, role: FileRole, name: &str) -> Result<()> {
        let Some(file) = file else { return Ok(()) };
        for (_, other) in self.taken.iter().filter(|(other, _)| *other == file) {
            let other = match other {
                FileRole::Appended if role == FileRole::Appended => continue,
                FileRole::Appended => "where another output is redirected",
                FileRole::Replaced => "another output",
                FileRole::Start => "an input, the starting point, which only -o may replace",
                FileRole::Input => "an input",
            };
            bail!("cannot write {name}: it is also {other}; name another file");
        }
        self.taken.push((file, role));
        Ok(())
    }
}
