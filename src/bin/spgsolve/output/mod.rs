//! Where results go: files, which are replaced whole or not at all, and streams.

mod claims;
mod destination;
mod draft;
mod identity;
#[cfg(unix)]
mod polled;
mod stream;

use anyhow::Result;

pub use self::{
    claims::Outputs,
    destination::{Destination, Writer},
    stream::say,
};

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    Destination::stdout().write(|out| writeln!(out, "{value:#}"))
}
