//! The coordinates or near-null vectors that the user gives for multigrid.

use std::{fmt, sync::Arc};

use crate::{Error, kernel::Comm, vocabulary::ensure_finite};

/// The most near-null vectors. Each adds a coarse unknown to every aggregate, so with more the
/// coarse level would hardly be smaller.
const MOST_VECTORS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Hints {
    /// The coordinates node by node, with `count` for each node.
    pub coordinates: Option<Table>,
    /// `count` vectors, one after the other.
    pub vectors: Option<Table>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Table {
    pub values: Arc<Vec<f64>>,
    pub count: usize,
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} values in {} columns", self.values.len(), self.count)
    }
}

impl Hints {
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_none() && self.vectors.is_none()
    }

    /// Checks their shapes and values against the `n` local rows.
    pub fn validate(&self, comm: &Comm, n: usize) -> Result<(), Error> {
        let refuse = |reason: String| Err(Error::InvalidOption(reason));
        // Under MPI, a position in a message counts from the first local row.
        let own = |name: &str| match comm.is_alone() {
            true => name.into(),
            false => format!("{name} on {comm:?}"),
        };
        if let Some(&Table { ref values, count }) = self.coordinates.as_ref() {
            if !(2..=3).contains(&count) || !values.len().is_multiple_of(count) {
                return refuse(format!(
                    "the coordinates are {} numbers, {count} to a node; each node needs 2 or 3",
                    values.len()
                ));
            }
            let nodes = values.len() / count;
            let fits = |each: &usize| !comm.any(each * nodes != n);
            if ![2, 3, 6].iter().any(fits) {
                let (nodes, n) = (comm.total(nodes), comm.total(n));
                return refuse(format!(
                    "the coordinates are those of {nodes} nodes, but A's {n} unknowns are not 2, 3 \
                     or 6 for each; leave out the nodes that are fixed, or give near-null vectors \
                     for any other layout"
                ));
            }
            ensure_finite(&own("the coordinates"), values)?;
        }
        if let Some(&Table { ref values, count }) = self.vectors.as_ref() {
            if count.checked_mul(n) != Some(values.len()) {
                return refuse(format!(
                    "the near-null vectors have {} entries, but {count} of them need {n} each",
                    values.len()
                ));
            }
            if count > MOST_VECTORS {
                return refuse(format!(
                    "there are {count} near-null vectors; multigrid takes at most {MOST_VECTORS}"
                ));
            }
            ensure_finite(&own("the near-null vectors"), values)?;
        }
        Ok(())
    }
}
