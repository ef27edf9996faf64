//! Preconditioners for the scaled matrix Â.
//!
//! The iterations see only [`ScaledPreconditioner`]. A built-in preconditioner is one folder that
//! implements the three phases of `built_in.rs` (structure, values, application), and one row in
//! `catalog.rs`. What it is expected to cost is stated in `auto/cost_model.rs`.

mod amg;
mod built_in;
mod catalog;
mod cholesky;
mod custom;
mod fsai;
mod multi;
mod neighbourhood;
mod output;
mod preconditioner;
mod statistics;

pub use self::custom::Preconditioner;
pub(crate) use self::{
    amg::{BUILDER as AMG, has_many_short_rows, is_factor as amg_is_factor},
    cholesky::{BUILDER as CHOLESKY, Cholesky, own_block},
    custom::Custom,
    fsai::BUILDER as FSAI,
    multi::{MultiOutput, MultiPreconditioner},
    neighbourhood::Neighbourhood,
    output::PrecondOutput,
    preconditioner::{Builder, Built, ScaledPreconditioner},
    statistics::MatrixStatistics,
};
pub(crate) use crate::cholesky::Definiteness;
