//! Where results go: files, which are replaced whole or not at all, and streams.

mod claims;
mod destination;
mod draft;
mod identity;
#[cfg(unix)]
mod polled;
mod stream;

use std::{fmt::Display, io::Write};

use anyhow::Result;

use self::stream::Stream;
pub use self::{
    claims::Outputs,
    destination::{Destination, Writer},
};
use crate::job;

/// Writes a line to standard error, if that is still open.
pub fn say(line: impl Display) {
    if job::speaks() {
        let line = format!("{line}\n");
        let stderr = Stream::Stderr.open();
        if stderr
            .and_then(|mut out| out.write_all(line.as_bytes()))
            .is_err()
        {
            Stream::Stderr.close();
        }
    }
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    Destination::stdout().write(|out| writeln!(out, "{value:#}"))
}
