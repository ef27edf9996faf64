//! The steps of a solve as CSV, written as they come.

use std::{
    fmt::{self, Write as _},
    io::{self, Write},
};

use anyhow::Result;
use spgsolve::Progress;

use crate::output::{Destination, Writer};

const HEADER: &str = "iteration,residual,objective,alpha,bb1,bb2,gamma\n";
const BUFFER: usize = 1 << 16;

pub struct History<'d> {
    destination: &'d Destination,
    /// A write error is stored here until the end, so that the solve continues.
    writer: io::Result<Writer<'d>>,
    /// Whole rows that are not yet written.
    rows: String,
}

impl<'d> History<'d> {
    pub fn new(destination: &'d Destination) -> Self {
        Self {
            destination,
            writer: Ok(destination.writer()),
            rows: HEADER.into(),
        }
    }

    pub fn record(&mut self, step: &Progress) {
        if self.writer.is_ok() {
            _ = write_row(&mut self.rows, step);
            if self.rows.len() >= BUFFER {
                self.flush();
            }
        }
    }

    /// Deletes what has been written to a file so far, and marks the history as failed. Returns
    /// whether that freed any disk space.
    pub fn discard(&mut self) -> bool {
        let takes_space = self.destination.is_file() && self.writer.is_ok();
        if takes_space {
            self.writer = Err(io::Error::other("its disk space was needed for x"));
        }
        takes_space
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush();
        self.destination.finish(self.writer)?.commit_unsynced()
    }

    fn flush(&mut self) {
        if let Ok(writer) = &mut self.writer
            && let Err(error) = writer.write_all(self.rows.as_bytes())
        {
            self.writer = Err(error);
        }
        self.rows.clear();
    }
}

/// A value that a step does not have leaves its field empty.
fn write_row(out: &mut String, step: &Progress) -> fmt::Result {
    write!(
        out,
        "{},{:e},{:e},{:e}",
        step.iteration, step.residual, step.objective, step.alpha
    )?;
    for field in [step.bb1, step.bb2, step.gamma()] {
        match field {
            Some(value) => write!(out, ",{value:e}")?,
            None => write!(out, ",")?,
        }
    }
    writeln!(out)
}
