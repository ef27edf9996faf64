//! Groups unknowns with the same neighbours into nodes, such as the displacements of one mesh
//! point.
//!
//! Ordering the compressed graph of the nodes costs a fraction of ordering the unknowns. Any
//! grouping gives a correct factor; a poor one only causes more fill.
//!
//! Source: Ashcraft, "Compressed graphs and the minimum degree algorithm", SIAM J. Sci. Comput. 16
//! (1995).

use crate::{
    kernel::{CsrView, Groups},
    system::nodes::{
        LARGEST_NODE, has_blocks, join_same_patterns, repeated_pattern_share, same_pattern_as,
    },
};

/// Nodes of consecutive unknowns are sought up to this size, which is that of a shell or a frame.
const MAX_BLOCK_SIZE: usize = 6;

pub(crate) enum Grouping {
    /// Every node is this many consecutive unknowns.
    Runs(usize),
    /// Nodes are rows with equal patterns. This share of the rows repeats the pattern of an earlier
    /// row.
    Supervariables { share: f64 },
}

impl Grouping {
    /// Chooses the grouping from a sample of the rows.
    pub fn of(a: CsrView<'_>) -> Self {
        match (2..=MAX_BLOCK_SIZE).rev().find(|&size| has_blocks(a, size)) {
            Some(size) => Self::Runs(size),
            None => repeated_pattern_share(a)
                .map_or(Self::Runs(1), |share| Self::Supervariables { share }),
        }
    }

    pub fn nodes(self, a: CsrView<'_>) -> Groups {
        match self {
            Self::Runs(size) => Groups::runs(a.count(), size),
            Self::Supervariables { .. } => join_same_patterns(a.count(), |i| same_pattern_as(a, i)),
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
