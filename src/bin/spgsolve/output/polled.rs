//! Writes to pipes and devices without blocking, so that a stalled reader cannot keep the program
//! from handling a signal. Until a signal arrives, a write waits indefinitely.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    os::{fd::AsFd, unix::fs::FileTypeExt},
    path::Path,
    thread,
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    fs::{Access, FileType, Mode, OFlags, SeekFrom},
    io::Errno,
};

use crate::interrupt;

/// After a signal, a write is abandoned if the reader has taken nothing for this long.
const TIMEOUT: Duration = Duration::from_millis(100);
/// The timeout for a result that was begun after the signal. It is longer, since the reader may be
/// slow to start.
const LATE_TIMEOUT: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A pipe that polls as writable takes this much without blocking.
const PIPE_BUF: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

pub struct Polled<F> {
    descriptor: F,
    is_file: bool,
    timeout: Duration,
}

pub fn results<F: AsFd>(descriptor: F) -> Polled<F> {
    let is_late = interrupt::requested();
    Polled::new(descriptor, if is_late { LATE_TIMEOUT } else { TIMEOUT })
}

pub fn messages<F: AsFd>(descriptor: F) -> Polled<F> {
    Polled::new(descriptor, TIMEOUT)
}

impl<F: AsFd> Polled<F> {
    fn new(descriptor: F, timeout: Duration) -> Self {
        let is_file = rustix::fs::fstat(&descriptor)
            .is_ok_and(|found| FileType::from_raw_mode(found.st_mode).is_file());
        if is_file {
            // Another descriptor may have written to the same file, as with `> log 2> log`.
            _ = rustix::fs::seek(&descriptor, SeekFrom::End(0));
        }
        Self {
            descriptor,
            is_file,
            timeout,
        }
    }

    fn write_if_ready(&self, bytes: &[u8]) -> Result<usize, Errno> {
        if self.is_file {
            return rustix::io::write(&self.descriptor, bytes);
        }
        let interval = Timespec::try_from(POLL_INTERVAL).expect("the interval is short");
        let mut wanted = [PollFd::new(&self.descriptor, PollFlags::OUT)];
        match poll(&mut wanted, Some(&interval))? {
            0 => Err(Errno::AGAIN),
            _ => rustix::io::write(&self.descriptor, &bytes[..bytes.len().min(PIPE_BUF)]),
        }
    }
}

impl<F: AsFd> Write for Polled<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        retry(self.timeout, || self.write_if_ready(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Opens `path` for appending. A FIFO waits for its reader.
pub fn open(path: &Path) -> io::Result<File> {
    let flags = OFlags::WRONLY | OFlags::APPEND | OFlags::NONBLOCK | OFlags::NOCTTY;
    let open = || match rustix::fs::open(path, flags | OFlags::CLOEXEC, Mode::empty()) {
        Err(Errno::NXIO) if is_fifo(path) => {
            thread::sleep(POLL_INTERVAL);
            Err(Errno::AGAIN)
        }
        other => other,
    };
    retry(TIMEOUT, open).map(File::from)
}

pub fn ensure_writable(path: &Path) -> io::Result<()> {
    // Opening a FIFO and closing it again would send its reader an end of file.
    if is_fifo(path) {
        Ok(rustix::fs::access(path, Access::WRITE_OK)?)
    } else {
        open(path).map(drop)
    }
}

fn is_fifo(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo())
}

/// Repeats an `attempt` that would block, until a signal has come and `timeout` has passed.
fn retry<T>(timeout: Duration, mut attempt: impl FnMut() -> Result<T, Errno>) -> io::Result<T> {
    let started = Instant::now();
    loop {
        match attempt() {
            Err(Errno::AGAIN | Errno::INTR) => {}
            done => return Ok(done?),
        }
        if interrupt::requested() && started.elapsed() >= timeout {
            return Err(io::Error::new(ErrorKind::TimedOut, "nothing is reading it"));
        }
    }
}
