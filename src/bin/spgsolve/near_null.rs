//! The inputs that give multigrid its near-null vectors: node coordinates, or the vectors
//! themselves.

use anyhow::{Result, bail};
use spgsolve::{
    Options,
    io::{Columns, ReadError},
};

use crate::files::try_reserve;

pub struct NearNullInputs {
    pub coordinates: Option<Columns>,
    pub near_null: Option<Columns>,
}

impl NearNullInputs {
    pub fn add_to(&self, mut options: Options) -> Result<Options> {
        if let Some(table) = &self.coordinates {
            let mut by_node = Vec::new();
            try_reserve(&mut by_node, table.values().len())?;
            for node in 0..table.rows() {
                by_node.extend((0..table.count()).map(|axis| table.column(axis)[node]));
            }
            options = options.coordinates(by_node, table.count());
        }
        if let Some(vectors) = &self.near_null {
            let mut copy = Vec::new();
            try_reserve(&mut copy, vectors.values().len())?;
            copy.extend_from_slice(vectors.values());
            options = options.near_null(copy, vectors.count());
        }
        Ok(options)
    }
}

/// Whether the error says only that the file does not have this number of `rows`.
fn is_about_length(error: &ReadError, rows: usize) -> bool {
    let message = error.to_string();
    [
        format!("the matrix has {rows} rows"),
        format!("a vector of length {rows}"),
    ]
    .iter()
    .any(|words| message.contains(words))
}

/// Reads the coordinates of `n` unknowns from the file `name`, by trying 3, 2 and 6 unknowns for
/// each node. `read` reads the file as a table with the given number of rows.
pub fn coordinates(
    name: &str,
    n: usize,
    mut read: impl FnMut(usize) -> Result<Columns, ReadError>,
) -> Result<Columns> {
    let mut errors = Vec::new();
    for unknowns in [3, 2, 6].into_iter().filter(|&each| n.is_multiple_of(each)) {
        match read(n / unknowns) {
            Ok(table) if (2..=3).contains(&table.count()) => return Ok(table),
            Ok(_) => {}
            Err(error) if is_about_length(&error, n / unknowns) => {}
            Err(error) => errors.push(error),
        }
    }
    // An error that does not depend on the size, such as a bad number, is the one to report.
    if let Some(error) = errors.into_iter().next() {
        return Err(error.into());
    }
    bail!(
        "{name}: coordinates are 2 or 3 columns with a row for each node, and A's {n} unknowns must \
         be 2, 3 or 6 for each row; leave out the nodes that are fixed, or use --near-null (a \
         first row that does not start with a number is taken for a header)"
    )
}
