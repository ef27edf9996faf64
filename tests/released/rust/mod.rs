//! Every public item of the library. These are checked by compiling them, and nothing calls them.
//!
//! A plain function is pinned as a pointer. A generic one is called from a function with the
//! released bounds, which compiles only if they still suffice.

#![allow(dead_code, clippy::type_complexity)]

/// `implements!(A, B: Trait)` compiles if both types have the trait.
macro_rules! implements {
    ($($type:ty),+ : $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// `fields!(Type { name: Field })` compiles if each field is public and has just that type.
macro_rules! fields {
    ($type:ty { $($name:ident: $field:ty),+ $(,)? }) => {
        $(const _: fn(&mut $type) -> *mut $field = |value| &raw mut value.$name;)+
    };
}

#[cfg(any(feature = "faer", feature = "nalgebra"))]
mod foreign;
#[cfg(feature = "io")]
mod io;
mod options;
mod outcomes;
mod problems;
#[cfg(feature = "mpi")]
mod ranks;
mod solver;
mod step;
mod systems;

use std::panic::{RefUnwindSafe, UnwindSafe};

/// All the traits that the compiler gives to plain data.
trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}
