//! Solves sparse symmetric positive definite systems.

mod method;
pub mod problems;
pub mod step;

pub use method::{Method, ParseMethodError};

/// A sparse matrix as the readers and generators return it: CSR with 32-bit column indices.
pub type CsrMatrix = sprs::CsMatI<f64, u32, usize>;
