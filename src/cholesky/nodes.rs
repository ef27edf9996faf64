//! Groups unknowns with the same neighbours, such as the displacements of one point of a mesh.
//!
//! Ordering and analysing the graph of these nodes costs a fraction of doing so for the unknowns.
//! Any grouping gives a correct factor, and a poor one only costs fill.

use crate::{
    kernel::{CsrView, Groups},
    system::nodes::{LARGEST_NODE, has_blocks, join_twins, twin, twin_share},
};

/// Nodes of consecutive unknowns are sought up to this size, which is that of a shell or a frame.
const MAX_BLOCK_SIZE: usize = 6;

pub(crate) enum Grouping {
    /// Each so many unknowns in a row.
    Runs(usize),
    /// This share of the rows has the pattern of an earlier one.
    Supervariables { share: f64 },
}

impl Grouping {
    /// Judges by a sample of the rows.
    pub fn of(a: CsrView<'_>) -> Self {
        match (2..=MAX_BLOCK_SIZE).rev().find(|&size| has_blocks(a, size)) {
            Some(size) => Self::Runs(size),
            None => twin_share(a).map_or(Self::Runs(1), |share| Self::Supervariables { share }),
        }
    }

    pub fn nodes(self, a: CsrView<'_>) -> Groups {
        match self {
            Self::Runs(size) => Groups::runs(a.count(), size),
            Self::Supervariables { .. } => join_twins(a.count(), |i| twin(a, i)),
        }
    }

    /// About how many unknowns a node has.
    pub fn typical_size(self) -> f64 {
        match self {
            Self::Runs(size) => size as f64,
            Self::Supervariables { share } => 1.0 / (1.0 - share).max(1.0 / LARGEST_NODE as f64),
        }
    }
}
