//! Solves sparse symmetric positive definite systems.

/// A sparse matrix as the readers and generators return it: CSR with 32-bit column indices.
pub type CsrMatrix = sprs::CsMatI<f64, u32, usize>;
