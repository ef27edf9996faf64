//! The Cholesky factor as a preconditioner.

mod adapter;
mod block;
mod estimator;
mod sample;

pub(super) use self::adapter::Cholesky;
pub(crate) use self::estimator::{FREE_BYTES, factor_within};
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
