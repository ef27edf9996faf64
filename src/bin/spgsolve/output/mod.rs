//! Where results go: files, which are replaced whole or not at all, and streams.

mod checker;
mod destination;
mod identity;
mod pending_file;
#[cfg(unix)]
mod polled;
mod stream;

use anyhow::Result;

pub use self::{
    checker::OutputChecker,
    destination::{Destination, Writer},
    stream::say,
};

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    Destination::stdout().write(|out| writeln!(out, "{value:#}"))
}
