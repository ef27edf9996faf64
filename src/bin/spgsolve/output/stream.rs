//! Outputs that are appended to as they are made: the standard streams, pipes and devices.

use std::{
    fmt::Display,
    io::{self, Write},
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

#[cfg(unix)]
use super::polled;
use crate::processes;

static STDOUT_IS_CLOSED: AtomicBool = AtomicBool::new(false);
static STDERR_IS_CLOSED: AtomicBool = AtomicBool::new(false);

pub enum OutputStream {
    Stdout,
    Stderr,
    Path(PathBuf),
}

impl OutputStream {
    /// Fails if `path` cannot be written.
    pub fn at(path: PathBuf) -> io::Result<Self> {
        #[cfg(unix)]
        polled::ensure_writable(&path)?;
        Ok(Self::Path(path))
    }

    pub fn open(&self) -> io::Result<Box<dyn Write>> {
        if self.is_closed().is_some_and(|flag| flag.load(Relaxed)) {
            return Ok(Box::new(io::sink()));
        }
        #[cfg(unix)]
        return Ok(match self {
            Self::Stdout => Box::new(polled::results(io::stdout())),
            Self::Stderr => Box::new(polled::messages(io::stderr())),
            Self::Path(path) => Box::new(polled::results(polled::open(path)?)),
        });
        #[cfg(not(unix))]
        Ok(match self {
            Self::Stdout => Box::new(io::stdout()),
            Self::Stderr => Box::new(io::stderr()),
            Self::Path(path) => Box::new(std::fs::File::options().append(true).open(path)?),
        })
    }

    /// Discards all that is written to a standard stream from now on.
    pub fn close(&self) {
        if let Some(flag) = self.is_closed() {
            flag.store(true, Relaxed);
        }
    }

    fn is_closed(&self) -> Option<&'static AtomicBool> {
        match self {
            Self::Stdout => Some(&STDOUT_IS_CLOSED),
            Self::Stderr => Some(&STDERR_IS_CLOSED),
            Self::Path(_) => None,
        }
    }
}

/// Writes a line to standard error, if that is still open.
pub fn say(line: impl Display) {
    if processes::is_printer() {
        let line = format!("{line}\n");
        let stderr = OutputStream::Stderr.open();
        if stderr
            .and_then(|mut out| out.write_all(line.as_bytes()))
            .is_err()
        {
            OutputStream::Stderr.close();
        }
    }
}
