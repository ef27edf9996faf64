//! Preconditioners. Applying a built-in one is a few products on the tuned kernel.
//!
//! Each is a folder that implements [`ScaledPreconditioner`] and states its [`Cost`], and a row in `catalog.rs`.

mod amg;
mod built_in;
mod catalog;
mod cholesky;
mod cost;
mod custom;
mod fsai;
mod neighbourhood;
mod output;
mod preconditioner;
mod statistics;

pub use self::custom::Preconditioner;
use self::preconditioner::FormulaEstimator;
pub(crate) use self::{
    catalog::kinds,
    cholesky::{FREE_BYTES, factor_within},
    cost::{Cost, ProblemSize, Suitability},
    custom::Custom,
    output::PrecondOutput,
    preconditioner::{Built, CostEstimator, Kind, ScaledPreconditioner},
    statistics::MatrixStatistics,
};
pub(crate) use crate::cholesky::Definiteness;
