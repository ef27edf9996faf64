//! The arrays in which `scipy.sparse.save_npz` keeps a matrix, in each of its five layouts.

use std::iter::repeat;

use super::archive::NpzArchive;
use super::header::NpyHeader;
use crate::io::arrays::numbers::{checked_shape, corrupt};
use crate::io::arrays::sparse;
use crate::io::assemble::{Triplets, check_size_against_entries};
use crate::io::contents::{Contents, ValueStorage};
use crate::io::error::{Result, invalid, quoted};

type MatrixShape = (usize, usize);

/// The arrays that make up a matrix, in any of the layouts.
pub(super) const PARTS: [&str; 10] = [
    "format",
    "shape",
    "_is_array",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
];

/// Before `save_npz`, people saved the three arrays of CSR and its shape under the same names.
pub(super) fn is_sparse_matrix(archive: &NpzArchive) -> bool {
    archive.has("data") && archive.has("shape") && (archive.has("format") || archive.has("indptr"))
}

pub(super) fn shape(archive: &NpzArchive) -> Result<MatrixShape> {
    let dimensions = archive.header("shape")?.len();
    if dimensions != 2 {
        return Err(invalid!(
            "this is a {}-dimensional sparse array of SciPy, which is not read; write a vector \
             with `numpy.save('b.npy', b.toarray())`, and reshape a matrix to two dimensions",
            if dimensions == 1 {
                "one".into()
            } else {
                dimensions.to_string()
            }
        ));
    }
    match counts(archive, "shape", 2)?[..] {
        [rows, columns] => checked_shape(rows, columns),
        _ => Err(corrupt("the matrix has no shape")),
    }
}

pub(super) fn read(archive: &NpzArchive, shape: MatrixShape) -> Result<Contents> {
    let layout = match archive.has("format") {
        true => archive.array("format", NpyHeader::word)?,
        false => b"csr".into(),
    };
    let data = archive.header("data")?;
    check_size_against_entries(shape, data.len())?;
    let values = archive.array("data", NpyHeader::values)?;
    let len = values.len();
    let (rows, columns) = match (&layout[..], &data.sizes[..]) {
        (b"csr", [_]) => compressed(archive, shape, len)?,
        (b"csc", [_]) => {
            let (columns, rows) = compressed(archive, (shape.1, shape.0), len)?;
            (rows, columns)
        }
        (b"coo", [_]) => coordinates(archive, shape, len)?,
        (b"bsr", &[blocks, height, width]) if height > 0 && width > 0 => {
            let grid = (shape.0 / height, shape.1 / width);
            let (rows, columns) = compressed(archive, grid, blocks)?;
            let mut entries = Triplets::default();
            let corners = || rows.iter().copied().zip(columns.iter().copied());
            for ((row, column), (i, j), value) in keyed(&data, corners, &values) {
                let (row, column) = (row as usize * height + i, column as usize * width + j);
                entries.try_push(row as u32, column as u32, value)?;
            }
            return Ok(Contents::general(shape, ValueStorage::Sparse(entries)));
        }
        (b"dia", &[_, _]) => return diagonals(archive, shape, &data, &values),
        _ => {
            return Err(invalid!(
                "the data do not fit the sparse format {}; save the matrix as CSR",
                quoted(&layout)
            ));
        }
    };
    sparse::contents(shape, rows, columns, values)
}

/// The major and the minor index of each entry.
fn compressed(
    archive: &NpzArchive,
    (major, minor): MatrixShape,
    len: usize,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let starts = counts(archive, "indptr", major + 1)?;
    Ok((
        sparse::checked_expand_pointers(&starts, len)?,
        indices(archive, "indices", len, minor)?,
    ))
}

fn coordinates(
    archive: &NpzArchive,
    shape: MatrixShape,
    len: usize,
) -> Result<(Vec<u32>, Vec<u32>)> {
    Ok((
        indices(archive, "row", len, shape.0)?,
        indices(archive, "col", len, shape.1)?,
    ))
}

/// Reads the DIA format. Each diagonal is indexed by column, and padded where it lies outside the
/// matrix.
fn diagonals(
    archive: &NpzArchive,
    shape: MatrixShape,
    data: &NpyHeader,
    values: &[f64],
) -> Result<Contents> {
    let offsets = archive.array("offsets", |header, stream| {
        check_len(header, "offsets", data.sizes[0])?;
        header.values(stream)
    })?;
    let mut entries = Triplets::default();
    for (offset, (column, _), value) in keyed(data, || offsets.iter(), values) {
        let row = column as f64 - offset;
        if value != 0.0 && column < shape.1 && (0.0..shape.0 as f64).contains(&row) {
            entries.try_push(row as u32, column as u32, value)?;
        }
    }
    Ok(Contents::general(shape, ValueStorage::Sparse(entries)))
}

/// Iterates over `data`, which has two or three axes. Yields each value with the key of its first
/// index (a block's position or a diagonal's offset) and with its other indices. Values beyond the
/// last key are skipped.
fn keyed<'a, K: Copy + 'a, Keys: Iterator<Item = K> + 'a>(
    data: &NpyHeader,
    keys: impl Fn() -> Keys + 'a,
    values: &'a [f64],
) -> impl Iterator<Item = (K, MatrixShape, f64)> {
    let (count, height, width) = (data.sizes[0], data.sizes[1], data.sizes.get(2));
    let (width, cells) = (*width.unwrap_or(&1), values.len() / count.max(1));
    let keys = move || keys().map(Some).chain(repeat(None)).take(count);
    let places: Box<dyn Iterator<Item = (Option<K>, MatrixShape)> + 'a> = match data.fortran_order {
        true => Box::new(
            (0..cells).flat_map(move |k| keys().map(move |key| (key, (k % height, k / height)))),
        ),
        false => Box::new(
            keys().flat_map(move |key| (0..cells).map(move |k| (key, (k / width, k % width)))),
        ),
    };
    let all = values.iter().zip(places);
    all.filter_map(|(&value, (key, indices))| Some((key?, indices, value)))
}

fn counts(archive: &NpzArchive, name: &str, len: usize) -> Result<Vec<usize>> {
    archive.array(name, |header, stream| {
        check_len(header, name, len)?;
        header.number_type()?.counts(stream, len)
    })
}

fn indices(archive: &NpzArchive, name: &str, len: usize, size: usize) -> Result<Vec<u32>> {
    archive.array(name, |header, stream| {
        check_len(header, name, len)?;
        header.number_type()?.indices(stream, len, size)
    })
}

fn check_len(header: &NpyHeader, name: &str, len: usize) -> Result<()> {
    match header.len() {
        found if found == len => Ok(()),
        found => Err(invalid!(
            "`{name}` has {found} entries, where the matrix calls for {len}; \
             save a two-dimensional matrix with scipy.sparse.save_npz"
        )),
    }
}
