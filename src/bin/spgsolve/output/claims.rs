//! Checks the outputs of a command against its inputs and against each other, before any work.

use std::path::Path;

use anyhow::{Result, bail};

use super::{
    destination::{Destination, Kind},
    identity::Identity,
    stream::Stream,
};
use crate::files::file_of;

pub struct Outputs {
    taken: Vec<(Identity, Role)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    /// The starting point, which x may replace so that a solve can be resumed.
    Start,
    Replaced,
    /// A file behind a descriptor. Several outputs may follow each other in it.
    Appended,
}

impl Outputs {
    /// `-` among the inputs is standard input.
    pub fn beside<'p>(inputs: impl IntoIterator<Item = &'p Path>) -> Self {
        let inputs = inputs.into_iter().filter_map(Identity::of_input);
        Self {
            taken: inputs.map(|file| (file, Role::Input)).collect(),
        }
    }

    /// Protects the starting point from all outputs but [x](Self::claim_x).
    pub fn with_start(mut self, start: Option<&Path>) -> Self {
        if let Some(path) = start {
            // Replacing a file of several arrays would lose the others.
            let file = file_of(path);
            let role = if file == path {
                Role::Start
            } else {
                Role::Input
            };
            self.taken
                .extend(Identity::of_input(file).map(|file| (file, role)));
        }
        self
    }

    /// Claims standard error, and standard output if the command `prints`. It must come first,
    /// since a refusal is written to them.
    pub fn claim_standard(&mut self, prints: bool) -> Result<()> {
        let mut claim = |stream: Stream, name: &str| {
            let claimed = self.take(Identity::of_stream(&stream), Role::Appended, name);
            claimed.inspect_err(|_| stream.close())
        };
        let stdout = prints.then(|| claim(Stream::Stdout, "standard output"));
        claim(Stream::Stderr, "standard error").and(stdout.unwrap_or(Ok(())))
    }

    /// Refuses a path that is taken or cannot be written.
    pub fn claim(&mut self, path: Option<&Path>) -> Result<Option<Destination>> {
        let destination = path.map(Destination::at).transpose()?;
        destination.map(|found| self.admit(found)).transpose()
    }

    /// Like [`claim`](Self::claim), but this output may replace the starting point.
    pub fn claim_x(&mut self, path: &Path) -> Result<Destination> {
        let destination = Destination::at(path)?;
        if let Kind::File(file) = &destination.kind {
            let start = Identity::of_file(file).map(|file| (file, Role::Start));
            self.taken.retain(|other| Some(other) != start.as_ref());
        }
        self.admit(destination)
    }

    fn admit(&mut self, destination: Destination) -> Result<Destination> {
        let (file, role) = match &destination.kind {
            Kind::File(path) => (Identity::of_file(path), Role::Replaced),
            Kind::Stream(stream) => (Identity::of_stream(stream), Role::Appended),
            Kind::Elsewhere => return Ok(destination),
        };
        self.take(file, role, &destination.name)?;
        Ok(destination)
    }

    fn take(&mut self, file: Option<Identity>, role: Role, name: &str) -> Result<()> {
        let Some(file) = file else { return Ok(()) };
        for (_, other) in self.taken.iter().filter(|(other, _)| *other == file) {
            let other = match other {
                Role::Appended if role == Role::Appended => continue,
                Role::Appended => "where another output is redirected",
                Role::Replaced => "another output",
                Role::Start => "an input, the starting point, which only -o may replace",
                Role::Input => "an input",
            };
            bail!("cannot write {name}: it is also {other}; name another file");
        }
        self.taken.push((file, role));
        Ok(())
    }
}
