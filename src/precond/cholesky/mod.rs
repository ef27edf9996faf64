//! A supernodal sparse Cholesky factor of Â.
//!
//! The pattern gives nodes, their graph, an ordering, its tree and the factor's layout. The values
//! are then factorised from the left, and their small pivots examined.

mod adapter;
mod analysis;
mod block;
mod estimator;
mod factor;
mod graph;
mod hubs;
mod nodes;
mod null;
mod numeric;
mod ordering;
mod panel;
mod pivots;
mod sample;
mod schedule;
mod shares;
mod stiff;
mod supernodes;
mod symbolic;
mod tree;
mod triangular;
mod update;

pub(crate) use self::estimator::{FREE_BYTES, factor_within};
pub(crate) use self::{
    adapter::Cholesky,
    analysis::Analysis,
    factor::{Definiteness, Factor},
};
use super::{Kind, built_in::build};

pub(super) const KIND: Kind = Kind {
    build: |engine, a| match a.rows.halo {
        None => build::<Cholesky>(engine, a),
        Some(_) => build::<block::BlockCholesky>(engine, a),
    },
    estimator: |a, _| match a.rows.halo {
        None => Box::new(estimator::CholeskyEstimator::default()),
        Some(_) => Box::new(block::BlockCholeskyEstimator::default()),
    },
};
