//! What `auto` does under bounds: projected steps find the active set, and conjugate gradients
//! then minimise over the free variables, with multigrid once that pays.
//!
//! Conjugate gradients ignore the bounds of the free variables. They go on until the free gradient
//! is small beside the signs of a wrong active set: bounds overstepped, and held variables that want
//! to leave. Then y is projected back into the box, and the projected steps resume. Where that
//! creeps and a Cholesky factor is cheap, an interior-point method finds the active set instead.

mod accelerators;
mod conjugate;
mod interior;
mod preconditioner;
mod search;
mod transition;
mod watchdog;

pub(super) use self::search::FaceSearch;
