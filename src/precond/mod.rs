//! Preconditioners. Applying a built-in one is a few products on the tuned kernel.
//!
//! Each is a folder that implements [`ScaledPreconditioner`] and states its [`Price`], and a row in `catalog.rs`.

mod amg;
mod catalog;
mod cholesky;
mod custom;
mod fsai;
mod neighbourhood;
mod preconditioner;
mod price;
mod statistics;
mod target;

pub use self::custom::Preconditioner;
use self::preconditioner::Listed;
pub(crate) use self::{
    catalog::kinds,
    cholesky::{FREE_BYTES, factor_within},
    custom::Custom,
    preconditioner::{Built, Definiteness, Kind, Offer, ScaledPreconditioner},
    price::{Fit, Price, Workload},
    statistics::MatrixStatistics,
    target::Target,
};
