//! The tuned kernel: sliced ELLPACK matrices, fused loops over rows (sweeps), the choice of
//! instruction set, the thread pool and the communicator.
//!
//! Every result has the same bits with any instruction set and any number of threads. Three rules
//! ensure that: a multiplication is never fused with an addition, a sum runs in [`LANES`] SIMD
//! lanes over tiles of [`TILE`] rows, and the tiles' sums are added in order (`reduction.rs`).
//!
//! This module holds all of the library's `unsafe` code, behind safe functions.

#![allow(unsafe_code)]

mod array;
mod block;
mod comm;
mod csr;
mod csr_view;
pub(crate) mod dense;
mod diagonals;
mod engine;
mod exclusive;
mod fenv;
mod ghost_exchange;
mod groups;
#[cfg(all(target_os = "linux", not(miri)))]
mod huge_pages;
mod inodes;
mod isa;
mod jobs;
mod layout_cost;
mod memory;
mod multi_product;
mod multi_sweep;
mod multi_vector;
mod pack;
mod product;
mod reduction;
pub(crate) mod scalar;
mod scaled_csr;
mod scratch_pool;
mod sell;
mod set_up;
mod simd;
mod staging;
mod sweep;
#[cfg(test)]
mod tests;
mod thread_pool;
mod transpose;
mod vector;

pub(crate) use block::{Double, Single, ValueBlock};
pub(crate) use comm::{Comm, Extended, GhostRows, Halo, Labels, Partition};
pub(crate) use csr::Csr;
pub(crate) use csr_view::CsrView;
pub(crate) use engine::Engine;
pub(crate) use exclusive::Exclusive;
pub(crate) use fenv::{with_default_fenv, with_host_fenv};
pub(crate) use groups::Groups;
pub(crate) use isa::Isa;
pub use isa::Kernel;
pub(crate) use memory::{
    Buffer, append, buffer, collected, could_take, extend, try_vec, zeroed_buffer,
};
pub(crate) use multi_sweep::MultiProduct;
pub(crate) use multi_vector::{COLUMNS, MultiVector, Row};
pub(crate) use reduction::Reduction;
pub(crate) use scaled_csr::ScaledCsr;
pub(crate) use scratch_pool::ScratchPool;
pub(crate) use sell::Sell;
#[cfg(test)]
pub(crate) use set_up::mock_control_group;
#[cfg(all(feature = "io", feature = "mpi"))]
pub(crate) use set_up::sharing_memory;
pub(crate) use set_up::{
    EarlyExit, PIECE, attempt, checkpoint, checkpoint_at, is_asked_to_stop, outside_attempt,
    with_stop_callback,
};
pub(crate) use simd::prefetch;
pub(crate) use sweep::{Input, Output, Product};
pub(crate) use thread_pool::Running;
pub use thread_pool::default_threads;
pub(crate) use vector::Vector;
#[cfg(feature = "io")]
pub(crate) use {
    memory::prefer_huge_pages,
    set_up::{left_in_address_space, left_in_memory},
};

/// The number of rows in a slice of a [`Sell`] matrix, and of SIMD lanes in every sum.
const LANES: usize = 8;

/// The number of slices in a group, which a sweep handles in one turn of its loop. Vectors and
/// matrices are padded to whole groups.
const GROUP: usize = 4;

/// The number of rows in a tile, the unit of summation. A tile's part of a matrix-vector product
/// stays in the first-level cache.
pub(crate) const TILE: usize = 256;

/// Whether the tests run under AddressSanitizer, which sees an overrun only if it passes the very
/// end of a block from the global allocator.
const IS_SANITIZED: bool = cfg!(test) && option_env!("SPGSOLVE_TEST_SANITIZED").is_some();

/// `len`, rounded up to whole groups.
fn padded(len: usize) -> usize {
    len.next_multiple_of(GROUP * LANES)
}
