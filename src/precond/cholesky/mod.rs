//! A supernodal sparse Cholesky factor of Â.
//!
//! The pattern gives nodes, their graph, an ordering, its tree and the factor's layout. The values
//! are then factorised from the left, and their small pivots examined.

mod analysis;
mod factor;
mod graph;
mod layout;
mod nodes;
mod null;
mod numeric;
mod offer;
mod ordering;
mod panel;
mod pivots;
mod sample;
mod schedule;
mod shares;
mod tree;
mod triangular;
mod update;

pub(super) use self::factor::Cholesky;
use super::Kind;

pub(super) const KIND: Kind = Kind {
    build: |engine, a| Ok(Box::new(Cholesky::analysed(engine, a)?)),
    offer: |_, _| Box::new(offer::Quote::default()),
};
