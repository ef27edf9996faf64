//! The C interface. Its documentation comments become those of `include/spgsolve.h`.

// The contract for pointers is the same for all functions, and stands once atop the header.
#![allow(clippy::missing_safety_doc)]

mod create;
/// cbindgen:ignore
mod csr;
mod factor;
mod interrupt;
mod lstsq;
mod minimize;
mod options;
mod pointer;
mod product;
/// cbindgen:ignore
#[cfg(feature = "mpi")]
mod ranks;
mod report;
mod solver;
mod status;

use std::ffi::c_char;

/// The version of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn spgsolve_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
