//! The plain public types that every layer uses: errors, reports and choices.

mod collective;
mod defect;
mod error;
mod names;
mod note;
mod precond;
mod progress;
mod report;
mod set_up;
mod stage;

#[cfg(all(feature = "mpi", feature = "io"))]
pub(crate) use collective::Shared;
pub(crate) use collective::{collective_attempt, collective_result};
pub(crate) use defect::{Defect, NEGATE, ensure_finite, ensure_finite_from};
pub use error::Error;
pub(crate) use error::ensure_length;
pub(crate) use names::choose;
pub use note::Note;
pub(crate) use note::Notes;
pub use precond::Precond;
pub use progress::Progress;
pub(crate) use report::StagnationCause;
pub use report::{Report, Solution, Status};
pub use set_up::interruptible;
pub(crate) use set_up::{attempt, converted, ensure_memory, owned, reserved, zeros};
pub use stage::Stage;
pub(crate) use stage::Stages;

/// A sparse matrix as the readers and generators return it: CSR with 32-bit column indices.
pub type CsrMatrix = sprs::CsMatI<f64, u32, usize>;
