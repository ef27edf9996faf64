//! Why a file was refused.

use std::{fmt, io};

pub(super) type Result<T> = std::result::Result<T, ReadError>;

/// Why a file could not be read.
///
/// It displays as one message with the file, the line where there is one, the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    file: String,
    line: Option<u64>,
    message: String,
    io_kind: Option<io::ErrorKind>,
}

impl ReadError {
    /// The line at fault, counted from one in the decompressed text.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Whether the operating system failed to deliver the file, as opposed to its content being bad.
    pub fn is_io(&self) -> bool {
        self.io_kind.is_some()
    }

    /// The kind of the operating system's failure, if it was one.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self {
            file: String::new(),
            line: None,
            message: message.into(),
            io_kind: None,
        }
    }

    pub(super) fn long_line(most_bytes: usize) -> Self {
        Self::invalid(format!(
            "a line is longer than {} MiB; check that this is a text file with one entry on each line",
            most_bytes >> 20
        ))
    }

    pub(super) fn system(error: &io::Error) -> Self {
        let remedy = match error.kind() {
            io::ErrorKind::NotFound => "check the path",
            io::ErrorKind::PermissionDenied => "check its permissions",
            io::ErrorKind::IsADirectory => "name a file inside it",
            _ => "check the file and try again",
        };
        Self {
            io_kind: Some(error.kind()),
            ..Self::invalid(format!("cannot be read: {error}; {remedy}"))
        }
    }

    pub(super) fn at(mut self, line: u64) -> Self {
        self.line = Some(line);
        self
    }

    pub(super) fn at_unless_io(self, line: u64) -> Self {
        if self.is_io() { self } else { self.at(line) }
    }

    /// Appends another possible cause to the message.
    pub(super) fn with_hint(mut self, hint: &str) -> Self {
        self.message = format!("{} ({hint})", self.message);
        self
    }

    /// Names the file. For a member of an archive, this is called from the inside out.
    pub(super) fn in_file(mut self, name: &str) -> Self {
        self.file = match self.file.as_str() {
            "" => name.to_owned(),
            member => format!("{name} ({member})"),
        };
        self
    }

    /// Names the member, if the file has several.
    pub(super) fn in_member(self, name: Option<&str>) -> Self {
        match name {
            Some(name) => self.in_file(name),
            None => self,
        }
    }

    /// Undoes [`in_file`](Self::in_file).
    #[cfg(feature = "mpi")]
    pub(super) fn without_file(self) -> Self {
        Self {
            file: String::new(),
            ..self
        }
    }

    /// Wraps the error so that it can pass through decoders, which forward an `io::Error`
    /// unchanged.
    pub(super) fn into_io(self) -> io::Error {
        io::Error::other(self)
    }

    /// Undoes `into_io`. Any other error comes from a decoder that found corrupt data.
    pub(super) fn from_io(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            if error.kind() == io::ErrorKind::OutOfMemory {
                return Self::invalid(
                    "the file was compressed with too large a window; unpack it first",
                );
            }
            Self::invalid(format!(
                "the file is cut off or corrupt ({}); download or copy it again",
                printable(error.to_string().as_bytes(), 80)
            ))
        })
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for ReadError {}

#[cfg(feature = "mpi")]
impl crate::vocabulary::Shared for ReadError {
    fn from_error(error: crate::Error) -> Self {
        Self::invalid(error.to_string())
    }

    fn to_text(&self) -> String {
        let kind = self
            .io_kind
            .map(|kind| format!("{kind:?}"))
            .unwrap_or_default();
        format!(
            "{kind}\0{}\0{}\0{}",
            self.line.unwrap_or(0),
            self.file,
            self.message
        )
    }

    fn from_text(text: &str) -> Self {
        use io::ErrorKind::{IsADirectory, NotFound, Other, PermissionDenied};
        let mut parts = text.splitn(4, '\0');
        let [kind, line, file, message] = [(); 4].map(|()| parts.next().unwrap_or_default());
        let known = [NotFound, PermissionDenied, IsADirectory]
            .into_iter()
            .find(|known| format!("{known:?}") == kind);
        Self {
            file: file.into(),
            line: line.parse().ok().filter(|&line| line > 0),
            message: message.into(),
            io_kind: (!kind.is_empty()).then_some(known.unwrap_or(Other)),
        }
    }
}

/// Builds a content error from a format string.
macro_rules! invalid {
    ($($format:tt)*) => {
        $crate::io::error::ReadError::invalid(format!($($format)*))
    };
}
pub(super) use invalid;

pub(super) fn cut_off() -> ReadError {
    ReadError::from_io(io::ErrorKind::UnexpectedEof.into())
}

/// A short excerpt of the file in backquotes, for use in a message.
pub(super) fn quoted(text: &[u8]) -> String {
    format!("`{}`", printable(text, 48))
}

/// At most `limit` bytes of `text`, with control characters replaced.
pub(super) fn printable(text: &[u8], limit: usize) -> String {
    let mut shown: String = String::from_utf8_lossy(&text[..text.len().min(limit)])
        .chars()
        .map(|c| match c {
            '\t' => ' ',
            c if c.is_control() => char::REPLACEMENT_CHARACTER,
            c => c,
        })
        .collect();
    if text.len() > limit {
        shown.push('…');
    }
    shown
}
