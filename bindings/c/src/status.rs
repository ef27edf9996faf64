//! Status codes, the error text, and the guard that keeps panics on this side.

use std::{
    any::Any,
    cell::RefCell,
    ffi::{CString, c_char, c_int},
    fmt::Display,
    panic::{self, AssertUnwindSafe},
};

use spgsolve::Error;

/// How a call ended. Above 0, a solve stopped short of the tolerance and x is its best iterate.
/// Below 0, the call failed. For both, `spgsolve_last_error` gives the cause and the remedy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(i32)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum Status {
    /// Success. After a solve, b - Ax was computed afresh and meets the tolerance.
    SpgsolveOk = 0,
    /// The iteration limit came first.
    SpgsolveMaxIterations = 1,
    /// The time limit came first.
    SpgsolveTimeLimit = 2,
    /// Rounding or a singular matrix stops further progress.
    SpgsolveStagnated = 3,
    /// The callback, or the options' `interrupt`, asked to stop. The latter can also end a set-up.
    SpgsolveInterrupted = 4,
    /// The objective of `spgsolve_minimize` seems to have no minimum.
    SpgsolveUnbounded = 5,
    /// The gradient given to `spgsolve_minimize` does not fit its objective.
    SpgsolveWrongGradient = 6,
    /// A pointer is NULL, or b and x overlap.
    SpgsolveInvalidPointer = -1,
    /// The arrays do not describe a square matrix.
    SpgsolveInvalidShape = -2,
    /// A number is NaN or infinite, or a lower bound lies above its upper bound.
    SpgsolveInvalidValue = -3,
    /// An option is unknown or out of range, or does not suit the system or another option.
    SpgsolveInvalidOption = -4,
    /// The matrix is not symmetric, or only one triangle was given.
    SpgsolveNotSymmetric = -5,
    /// The matrix, or your preconditioner, is not positive definite.
    SpgsolveNotPositiveDefinite = -6,
    /// There is not enough memory for the set-up.
    SpgsolveOutOfMemory = -7,
    /// Your operator, preconditioner, objective or projection returned other than 0.
    SpgsolveProductFailed = -8,
    /// A fault in the library. Free the solver, and please report it.
    SpgsolveInternalError = -9,
}

impl From<spgsolve::Status> for Status {
    fn from(status: spgsolve::Status) -> Self {
        match status {
            spgsolve::Status::Converged => Self::SpgsolveOk,
            spgsolve::Status::MaxIterations => Self::SpgsolveMaxIterations,
            spgsolve::Status::TimeLimit => Self::SpgsolveTimeLimit,
            spgsolve::Status::Interrupted => Self::SpgsolveInterrupted,
            spgsolve::Status::Unbounded => Self::SpgsolveUnbounded,
            spgsolve::Status::WrongGradient => Self::SpgsolveWrongGradient,
            _ => Self::SpgsolveStagnated,
        }
    }
}

/// Any outcome but success.
pub struct Failure {
    status: Status,
    text: String,
    /// The text for a caller who counts from 1, if it may differ.
    one_based_text: Option<String>,
}

/// The number of the first row, in the caller's arrays and in messages.
/// cbindgen:ignore
#[derive(Clone, Copy, Default, PartialEq)]
pub enum IndexBase {
    #[default]
    Zero = 0,
    One = 1,
}

impl IndexBase {
    /// The text of a report or a note.
    pub fn text(self, message: impl Display) -> String {
        match self {
            Self::Zero => format!("{message:#}"),
            Self::One => format!("{message}"),
        }
    }
}

impl Failure {
    pub fn new(status: Status, text: impl Display) -> Self {
        let text = text.to_string();
        Self {
            status,
            text,
            one_based_text: None,
        }
    }

    /// A failure, unless the user's function of this `name` has returned the `code` 0.
    pub fn of_code(name: &str, code: c_int) -> Result<(), Self> {
        (code == 0).then_some(()).ok_or_else(|| {
            Self::new(
                Status::SpgsolveProductFailed,
                format!("{name} returned {code}"),
            )
        })
    }

    pub fn counting_from(self, base: IndexBase) -> Self {
        match self.one_based_text {
            Some(text) if base == IndexBase::One => Self::new(self.status, text),
            _ => self,
        }
    }

    /// Leaves the solver from inside a product, which has no other way out. Nothing is printed.
    pub fn unwind_to_guard(self) -> ! {
        panic::resume_unwind(Box::new(self))
    }

    fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        payload.downcast().map_or_else(
            |other| {
                let formatted = other.downcast_ref::<String>().map(String::as_str);
                let text = formatted.or(other.downcast_ref::<&str>().copied());
                let text = format!("internal error: {}", text.unwrap_or("a panic"));
                Self::new(Status::SpgsolveInternalError, text)
            },
            |failure| *failure,
        )
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::InvalidShape(_) => Status::SpgsolveInvalidShape,
            Error::InvalidOption(_) => Status::SpgsolveInvalidOption,
            Error::NotSymmetric { .. } | Error::OneTriangle => Status::SpgsolveNotSymmetric,
            Error::NotPositiveDefinite(_) | Error::PreconditionerNotPositiveDefinite => {
                Status::SpgsolveNotPositiveDefinite
            }
            Error::OutOfMemory { .. } => Status::SpgsolveOutOfMemory,
            Error::Interrupted => Status::SpgsolveInterrupted,
            _ => Status::SpgsolveInvalidValue,
        };
        if matches!(error, Error::OneTriangle) {
            let text = "the matrix holds only one triangle; give both, or name it with \
                        spgsolve_options_set_triangle";
            return Self::new(status, text);
        }
        let in_terms_of_c =
            |text: String| text.replace("the option `negate`", "spgsolve_options_set_negate");
        Self {
            status,
            text: in_terms_of_c(error.zero_based_message()),
            one_based_text: Some(in_terms_of_c(error.to_string())),
        }
    }
}

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Runs the body of an exported function.
pub fn guard(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    let failure = match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::SpgsolveOk,
        Ok(Err(failure)) => failure,
        Err(payload) => Failure::from_panic(payload),
    };
    // The text is lost if the thread is exiting, as in an `atexit` handler.
    _ = LAST_ERROR.try_with(|text| text.replace(c_string(failure.text)));
    failure.status
}

pub fn c_string(text: impl Display) -> CString {
    CString::new(text.to_string()).unwrap_or_default()
}

/// The UTF-8 text of this thread's last status other than `SPGSOLVE_OK`, valid until its next one.
/// It is never NULL. Its row and column numbers count from the options' index base.
#[unsafe(no_mangle)]
pub extern "C" fn spgsolve_last_error() -> *const c_char {
    LAST_ERROR
        .try_with(|text| text.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_text() {
        assert_eq!(guard(|| panic!("oops")), Status::SpgsolveInternalError);
        LAST_ERROR.with_borrow(|text| assert_eq!(&**text, c"internal error: oops"));
    }
}
