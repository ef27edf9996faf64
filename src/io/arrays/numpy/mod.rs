//! NumPy's `.npy` arrays, and `.npz` archives of them, in which SciPy also keeps sparse matrices.

mod archive;
mod header;
mod scipy;

use archive::Archive;
use header::Header;
pub(super) use header::NPY_MAGIC;

use super::shelf::{Label, Shelf};
use crate::io::error::{Result, invalid};
use crate::io::stream::Decompressed;

/// What NumPy calls an array that was saved without a name.
const UNNAMED: &str = "arr_0";

pub(super) fn read_npy(file: &mut Decompressed, shelf: &mut Shelf) -> Result<()> {
    let header = Header::read(file)?;
    let label = Label {
        name: UNNAMED.into(),
        shape: header.shape()?,
        is_sparse: false,
    };
    shelf.offer(label, || header.dense(file))?;
    shelf.last_fault().map_or(Ok(()), Err)
}

pub(super) fn read_npz(file: &mut Decompressed, shelf: &mut Shelf) -> Result<()> {
    let archive = Archive::read(file)?;
    if archive.names().next().is_none() {
        return Err(invalid!(
            "this is a zip archive or a spreadsheet, which is not read; \
             unpack it, or export it as CSV"
        ));
    }
    if scipy::is_sparse_matrix(&archive) {
        let shape = scipy::shape(&archive)?;
        let label = Label {
            name: UNNAMED.into(),
            shape,
            is_sparse: true,
        };
        shelf.offer(label, || scipy::read(&archive, shape))?;
        return Ok(());
    }
    for name in archive.names() {
        let header = archive.header(name)?;
        let Ok(shape) = header.shape() else { continue };
        let label = Label {
            name: name.into(),
            shape,
            // `savez` pickles a sparse matrix. Taken for A, it gets the message that helps.
            is_sparse: header.is_pickled(),
        };
        shelf.offer(label, || archive.array(name, Header::dense))?;
    }
    Ok(())
}
