//! Tells a file's format on the first rank, and has all read it in the way that it allows.

use std::{io, path::Path};

use super::{identity::ensure_same_file, streaming};
use crate::{
    io::{
        Format, arrays,
        contents::Wanted,
        error::Result,
        market,
        number::Infinity,
        parse::{Input, Opened},
        read::vectors_of,
        scattered::{Scattered, from_first},
    },
    kernel::Comm,
};

pub(super) fn name_of(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What is `wanted`, and any right-hand side beside a matrix.
pub(super) fn read(
    comm: &Comm,
    path: &Path,
    wanted: Wanted,
    (format, wants_rhs): (Option<Format>, bool),
) -> Result<(Scattered, Option<Scattered>)> {
    let open = || match is_stdin(path) {
        true => Input::new(io::stdin(), "").decompress(),
        false => Input::open(path)
            .map_err(|error| error.without_file())?
            .decompress(),
    };
    let mut opened = (comm.own() == 0).then(open).transpose()?;
    ensure_same_file(comm, Some(path).filter(|path| !is_stdin(path)))?;
    let (is_matrix, infinity) = match wanted {
        Wanted::Matrix => (true, Infinity::Refused),
        Wanted::Vectors { infinity, .. } => (false, infinity),
    };
    let kinds = opened.as_ref().map(|Opened { bytes, choice }| {
        let is_petsc =
            arrays::shares::suits(&bytes.head, is_matrix) && infinity == Infinity::Refused;
        [market::shares::suits(&bytes.head), is_petsc]
            .map(|suits| u64::from(suits && choice.is_none()))
    });
    let bytes = opened.as_mut().map(|opened| &mut opened.bytes);
    let read = match from_first(comm, kinds) {
        [1, _] => (market::shares::read(comm, bytes, path, infinity)?, None),
        [_, 1] => arrays::shares::read(comm, bytes, is_matrix)?,
        _ => return streamed(comm, opened, &name_of(path), wanted, (format, wants_rhs)),
    };
    opened.map_or(Ok(()), |mut opened| opened.bytes.finish())?;
    Ok(read)
}

/// For the formats that only one process can parse.
fn streamed(
    comm: &Comm,
    opened: Option<Opened>,
    name: &str,
    wanted: Wanted,
    (format, wants_rhs): (Option<Format>, bool),
) -> Result<(Scattered, Option<Scattered>)> {
    let parse = |opened: Opened| {
        let mut contents = opened.parse(wanted, format)?;
        if let Wanted::Vectors { n, infinity } = wanted {
            return Ok((vectors_of(contents, n, infinity)?.contents, None));
        }
        let rhs = contents.rhs.take().filter(|_| wants_rhs).transpose()?;
        Ok((contents, rhs.map(|rhs| rhs.contents)))
    };
    let mut notes = [Vec::new(), Vec::new()];
    let mut parse_and_note = |opened| {
        let (mut first, mut rhs) = parse(opened)?;
        notes[0] = first.take_notes(name);
        notes[1].extend(rhs.iter_mut().flat_map(|rhs| rhs.take_notes(name)));
        Ok((first, rhs))
    };
    let (mut first, mut rhs) =
        streaming::read(comm, opened.map(|opened| || parse_and_note(opened)))?;
    for (part, notes) in [&mut first].into_iter().chain(&mut rhs).zip(notes) {
        comm.check_no_rank_failed();
        let text = comm.broadcast(0, notes.join("\0").into_bytes());
        part.notes = String::from_utf8_lossy(&text)
            .split_terminator('\0')
            .map(String::from)
            .collect();
    }
    Ok((first, rhs))
}
