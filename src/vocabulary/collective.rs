//! Collective error handling under MPI: if one process fails, all return the same error, and none
//! is left waiting.

use super::{error::Error, set_up::halted};
use crate::kernel::Comm;

/// An error that can be sent to the other processes.
pub(crate) trait Shared {
    fn from_error(error: Error) -> Self;
    fn to_text(&self) -> String;
    fn from_text(text: &str) -> Self;
}

/// Runs an [`attempt`](super::attempt) in all processes of `comm`. If any fails, all return the
/// error of the first that did.
pub(crate) fn collective_attempt<T, E: Shared>(
    comm: &Comm,
    set_up: impl FnOnce() -> Result<T, E>,
) -> Result<T, E> {
    let (outcome, failed) = comm.attempt(set_up);
    share(
        comm,
        outcome.unwrap_or_else(|halt| Err(E::from_error(halted(halt)))),
        failed,
    )
}

/// Returns this process's `outcome`, or the error of the first process that has one.
pub(crate) fn collective_result<T, E: Shared>(comm: &Comm, outcome: Result<T, E>) -> Result<T, E> {
    let failed = comm.first_failed(outcome.is_err());
    share(comm, outcome, failed)
}

fn share<T, E: Shared>(comm: &Comm, outcome: Result<T, E>, failed: Option<usize>) -> Result<T, E> {
    let Some(root) = failed.filter(|_| !comm.is_alone()) else {
        return outcome;
    };
    let own = outcome
        .err()
        .map(|error| error.to_text())
        .unwrap_or_default();
    Err(E::from_text(&String::from_utf8_lossy(
        &comm.broadcast(root, own.into_bytes()),
    )))
}

impl Shared for Error {
    fn from_error(error: Error) -> Self {
        error
    }

    fn to_text(&self) -> String {
        match self {
            Self::InvalidShape(text) => format!("shape {text}"),
            Self::InvalidValue(text) => format!("value {text}"),
            Self::InvalidOption(text) => format!("option {text}"),
            Self::NotSymmetric {
                row,
                column,
                value,
                mirrored,
            } => {
                format!(
                    "asymmetric {row} {column} {} {}",
                    value.to_bits(),
                    mirrored.to_bits()
                )
            }
            Self::OneTriangle => "triangle ".into(),
            Self::NotPositiveDefinite(text) => format!("indefinite {text}"),
            Self::PreconditionerNotPositiveDefinite => "preconditioner ".into(),
            Self::OutOfMemory { bytes } => format!("memory {bytes}"),
            Self::Interrupted => "interrupted ".into(),
            Self::NotConverged(_) => format!("value {self}"),
        }
    }

    fn from_text(text: &str) -> Self {
        let (kind, text) = text.split_once(' ').unwrap_or_default();
        let number = |k: usize| {
            text.split(' ')
                .nth(k)
                .and_then(|word| word.parse().ok())
                .unwrap_or(0_u64)
        };
        match kind {
            "shape" => Self::InvalidShape(text.into()),
            "option" => Self::InvalidOption(text.into()),
            "asymmetric" => Self::NotSymmetric {
                row: number(0) as usize,
                column: number(1) as usize,
                value: f64::from_bits(number(2)),
                mirrored: f64::from_bits(number(3)),
            },
            "triangle" => Self::OneTriangle,
            "indefinite" => Self::NotPositiveDefinite(text.into()),
            "preconditioner" => Self::PreconditionerNotPositiveDefinite,
            "memory" => Self::OutOfMemory {
                bytes: number(0) as usize,
            },
            "interrupted" => Self::Interrupted,
            _ => Self::InvalidValue(text.into()),
        }
    }
}
