//! Detects a file's format on the first rank, and reads it in shares if the format allows that.

use std::{io, path::Path};

use super::scattered::{BATCH, SYMMETRIES, ScatteredEntries, broadcast_numbers, send_from_first};
use super::{identity::ensure_same_file, market, petsc};
use crate::{
    io::{
        Format,
        contents::{Contents, ValueStorage, Wanted},
        error::Result,
        number::Infinity,
        parse::{InputFile, OpenedFile},
        read::vectors_of,
    },
    kernel::{Comm, sharing_memory},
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

/// Reads what is `wanted`, and any right-hand side that is stored with a matrix.
pub(super) fn read(
    comm: &Comm,
    path: &Path,
    wanted: Wanted,
    (format, wants_rhs): (Option<Format>, bool),
) -> Result<(ScatteredEntries, Option<ScatteredEntries>)> {
    let open = || match is_stdin(path) {
        true => InputFile::new(io::stdin(), "").decompress(),
        false => InputFile::open(path)
            .map_err(|error| error.without_file())?
            .decompress(),
    };
    let mut opened = (comm.own() == 0).then(open).transpose()?;
    ensure_same_file(comm, Some(path).filter(|path| !is_stdin(path)))?;
    let (is_matrix, infinity) = match wanted {
        Wanted::Matrix => (true, Infinity::Refused),
        Wanted::Vectors { infinity, .. } => (false, infinity),
    };
    let kinds = opened.as_ref().map(|OpenedFile { bytes, choice }| {
        let is_petsc = petsc::can_read(&bytes.head, is_matrix) && infinity == Infinity::Refused;
        [market::can_read(&bytes.head), is_petsc]
            .map(|can_read| u64::from(can_read && choice.is_none()))
    });
    let bytes = opened.as_mut().map(|opened| &mut opened.bytes);
    let read = match broadcast_numbers(comm, kinds) {
        [1, _] => (market::read(comm, bytes, path, infinity)?, None),
        [_, 1] => petsc::read(comm, bytes, is_matrix)?,
        _ => return read_on_first(comm, opened, &name_of(path), wanted, (format, wants_rhs)),
    };
    opened.map_or(Ok(()), |mut opened| opened.bytes.finish())?;
    Ok(read)
}

/// The first rank parses the whole file, as a single process would, and scatters its entries.
fn read_on_first(
    comm: &Comm,
    opened: Option<OpenedFile>,
    name: &str,
    wanted: Wanted,
    (format, wants_rhs): (Option<Format>, bool),
) -> Result<(ScatteredEntries, Option<ScatteredEntries>)> {
    let parse = |opened: OpenedFile| -> Result<_> {
        let mut contents = opened.parse(wanted, format)?;
        if let Wanted::Vectors { n, infinity } = wanted {
            return Ok((vectors_of(contents, n, infinity)?.contents, None));
        }
        let rhs = contents.rhs.take().filter(|_| wants_rhs).transpose()?;
        Ok((contents, rhs.map(|rhs| rhs.contents)))
    };
    // The other ranks are waiting, so the parser may use all the free memory of the machine.
    let parsed = sharing_memory(1, || opened.map(parse)).transpose()?;
    let (first, rhs) = parsed.unzip();
    let (first, rhs) = (scatter(comm, first, name), rhs.flatten());
    let rhs = comm.any(rhs.is_some()).then(|| scatter(comm, rhs, name));
    Ok((first, rhs))
}

/// Distributes the `contents` that the first rank has read from the file called `name`.
fn scatter(comm: &Comm, mut contents: Option<Contents>, name: &str) -> ScatteredEntries {
    let sizes = contents.as_ref().map(|contents| {
        let is_array = !matches!(contents.body, ValueStorage::Sparse(_));
        [
            contents.shape.0 as u64,
            contents.shape.1 as u64,
            contents.values().len() as u64,
            contents.symmetry as u64,
            contents.pattern.into(),
            is_array.into(),
        ]
    });
    let [rows, columns, len, symmetry, is_pattern, is_array] = broadcast_numbers(comm, sizes);
    let notes = contents.as_mut().map(|own| own.take_notes(name).join("\0"));
    let notes = comm.broadcast(0, notes.unwrap_or_default().into_bytes());

    let entries = contents.iter().flat_map(Contents::entries);
    let mut entries = entries.map(|(i, j, value)| [i.into(), j.into(), value.to_bits()]);
    let mut batches = Vec::new();
    // Batches go to the ranks in turn, so they later reach their rows in the order of the file.
    for rank in (0..comm.count())
        .cycle()
        .take((len as usize).div_ceil(BATCH))
    {
        let batch: Vec<_> = entries.by_ref().take(BATCH).collect();
        batches.extend(send_from_first(comm, rank, &batch));
    }
    ScatteredEntries {
        shape: (rows as usize, columns as usize),
        symmetry: SYMMETRIES[symmetry as usize],
        is_pattern: is_pattern != 0,
        is_array: is_array != 0,
        batches,
        notes: String::from_utf8_lossy(&notes)
            .split_terminator('\0')
            .map(String::from)
            .collect(),
    }
}
