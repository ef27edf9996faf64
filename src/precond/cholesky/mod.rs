//! A supernodal sparse Cholesky factor of Â.
//!
//! The pattern gives nodes, their graph, an ordering, its tree and the factor's layout. The values
//! are then factorised from the left, and their small pivots examined.

mod analysis;
mod factor;
mod graph;
mod layout;
mod nodes;
mod numeric;
mod ordering;
mod panel;
mod pivots;
mod schedule;
mod tree;
mod triangular;
mod update;

use self::analysis::Analysis;
pub(super) use self::factor::Cholesky;
use super::{Fit, Kind, Price};

pub(super) const KIND: Kind = Kind {
    build: |engine, a| {
        let layout = Analysis::new(a.rows)?.layout();
        Ok(Box::new(Cholesky::new(engine, layout, a)?))
    },
    price: |_, _| Price { fit: Fit::LastResort, set_up: 1e300, per_distance: 0.0, per_iteration: 0.0 },
};
