//! Preconditioners. Applying a built-in one is a few products on the tuned kernel.
//!
//! Each is a folder that implements [`ScaledPreconditioner`] and states its [`Cost`], and a row in `catalog.rs`.

mod amg;
mod built_in;
mod catalog;
mod cholesky;
mod custom;
mod fsai;
mod neighbourhood;
mod output;
mod preconditioner;
mod statistics;

pub use self::custom::Preconditioner;
pub(crate) use self::{
    amg::{BUILDER as AMG, has_many_short_rows},
    cholesky::{BUILDER as CHOLESKY, Cholesky, own_block},
    custom::Custom,
    fsai::BUILDER as FSAI,
    neighbourhood::Neighbourhood,
    output::PrecondOutput,
    preconditioner::{Builder, Built, ScaledPreconditioner},
    statistics::MatrixStatistics,
};
pub(crate) use crate::cholesky::Definiteness;
