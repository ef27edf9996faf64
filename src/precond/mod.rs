//! Preconditioners. Applying a built-in one is a few products on the tuned kernel.
//!
//! Each is a folder that implements [`Inverse`] and states its [`Price`], and a row in `catalog.rs`.

mod amg;
mod ball;
mod catalog;
mod cholesky;
mod custom;
mod fsai;
mod inverse;
mod nature;
mod price;
mod target;

pub use self::custom::Preconditioner;
use self::inverse::Listed;
pub(crate) use self::{
    catalog::kinds,
    cholesky::{FREE_BYTES, factor_within},
    custom::Custom,
    inverse::{Built, Definiteness, Inverse, Kind, Offer},
    nature::Nature,
    price::{Fit, Price, Workload},
    target::Target,
};
