//! NumPy's `.npy` arrays, and `.npz` archives of them, in which SciPy also keeps sparse matrices.

mod archive;
mod header;
mod scipy;

use archive::NpzArchive;
pub(super) use header::NPY_MAGIC;
use header::NpyHeader;

use super::selector::{ArrayInfo, ArraySelector, UNNAMED};
use crate::io::error::{Result, invalid};
use crate::io::stream::Decompressed;

pub(super) fn read_npy(file: &mut Decompressed, selector: &mut ArraySelector) -> Result<()> {
    let header = NpyHeader::read(file)?;
    let label = ArrayInfo {
        name: UNNAMED.into(),
        shape: header.shape()?,
        is_sparse: false,
    };
    selector.offer(label, || header.dense(file))?;
    selector.last_error().map_or(Ok(()), Err)
}

pub(super) fn read_npz(file: &mut Decompressed, selector: &mut ArraySelector) -> Result<()> {
    let archive = NpzArchive::read(file)?;
    if archive.names().next().is_none() {
        return Err(invalid!(
            "this is a zip archive or a spreadsheet, which is not read; \
             unpack it, or export it as CSV"
        ));
    }
    let has_sparse = scipy::is_sparse_matrix(&archive);
    if has_sparse {
        let shape = scipy::shape(&archive)?;
        let label = ArrayInfo {
            name: if archive.has(UNNAMED) {
                "data"
            } else {
                UNNAMED
            }
            .into(),
            shape,
            is_sparse: true,
        };
        selector.offer(label, || scipy::read(&archive, shape))?;
    }
    let is_whole_array = |name: &&str| !(has_sparse && scipy::PARTS.contains(name));
    for name in archive.names().filter(is_whole_array) {
        let header = archive.header(name)?;
        let Ok(shape) = header.shape() else { continue };
        let label = ArrayInfo {
            name: name.into(),
            shape,
            // `savez` pickles a sparse matrix. Marking it sparse selects it as A, and the resulting
            // error tells the user about `save_npz`.
            is_sparse: header.is_pickled(),
        };
        selector.offer(label, || archive.array(name, NpyHeader::dense))?;
    }
    Ok(())
}
