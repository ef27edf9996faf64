//! The Cholesky factor as a preconditioner.

mod adapter;
mod block;

pub(crate) use self::{adapter::Cholesky, block::own_block};
use super::{Builder, built_in::build};

pub(crate) const BUILDER: Builder = Builder {
    build: |engine, a| match a.rows.halo {
        None => build::<Cholesky>(engine, a),
        Some(_) => build::<block::BlockCholesky>(engine, a),
    },
};
