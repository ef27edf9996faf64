//! What a solver is asked to do.

use std::{fmt, str::FromStr, time::Duration};

use crate::{
    Error, Kernel, Method, Precond,
    kernel::{Engine, Isa},
    operator::Source,
    vocabulary::choose,
};

/// What the relative tolerance is relative to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RelativeTo {
    /// ‖b‖. If b = 0 under bounds, the projected gradient at the feasible point nearest to 0.
    #[default]
    Rhs,
    /// The residual of the starting point.
    Start,
}

impl RelativeTo {
    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rhs => "rhs",
            Self::Start => "start",
        }
    }
}

impl fmt::Display for RelativeTo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for RelativeTo {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("reference", name, &[Self::Rhs, Self::Start], Self::name)
    }
}

/// The settings of a [`Solver`](crate::Solver). The defaults need no tuning.
///
/// A solve stops at ‖b − Ax‖₂ ≤ max(rtol·‖b‖₂, atol).
///
/// ```
/// use spgsolve::{Options, Precond};
///
/// let options = Options::new().method("atc1:m=8".parse()?).precond(Precond::Jacobi).rtol(1e-10);
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) precond: Precond,
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    pub(crate) relative_to: RelativeTo,
    pub(crate) max_iter: Option<usize>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) threads: Option<usize>,
    pub(crate) kernel: Kernel,
    pub(crate) seed: u64,
    pub(crate) negate: bool,
    pub(crate) solves: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::AUTO,
            precond: Precond::Auto,
            rtol: 1e-8,
            atol: 0.0,
            relative_to: RelativeTo::Rhs,
            max_iter: None,
            time_limit: None,
            threads: None,
            kernel: Kernel::Auto,
            seed: 0,
            negate: false,
            solves: 1,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method. Default: [`Method::AUTO`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The preconditioner. Default: [`Precond::Auto`].
    pub fn precond(self, precond: Precond) -> Self {
        Self { precond, ..self }
    }

    /// The relative tolerance. Default: 1e-8.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance. Default: 0.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// What `rtol` multiplies. Default: ‖b‖.
    pub fn relative_to(self, relative_to: RelativeTo) -> Self {
        Self {
            relative_to,
            ..self
        }
    }

    /// The most iterations of one solve. Default, or `None`: max(100,000, 10n).
    pub fn max_iter(self, max_iter: impl Into<Option<usize>>) -> Self {
        Self {
            max_iter: max_iter.into(),
            ..self
        }
    }

    /// The longest that one solve may iterate. Default: `None`.
    pub fn time_limit(self, time_limit: impl Into<Option<Duration>>) -> Self {
        Self {
            time_limit: time_limit.into(),
            ..self
        }
    }

    /// The most threads to use; small systems take fewer. Default, or `None`:
    /// [`default_threads`](crate::default_threads). The result does not depend on it.
    pub fn threads(self, threads: impl Into<Option<usize>>) -> Self {
        Self {
            threads: threads.into(),
            ..self
        }
    }

    /// The vector path. Default: [`Kernel::Auto`]. The result does not depend on it.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The seed of the `rand` method. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to solve (−A)x = −b, for a negative definite A. The objective, the multipliers and a
    /// preconditioner of your own are then those of −A and −b. Default: `false`.
    pub fn negate(self, negate: bool) -> Self {
        Self { negate, ..self }
    }

    /// How many right-hand sides will be solved with the same values of A, so that
    /// [`Precond::Auto`] can take a dearer set-up at once. Default: 1.
    pub fn solves(self, solves: usize) -> Self {
        Self { solves, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (name, value) in [("rtol", self.rtol), ("atol", self.atol)] {
            if !(value >= 0.0 && value.is_finite()) {
                return Err(Error::InvalidOption(format!(
                    "{name} is {value}; it must be a finite number, 0 or more"
                )));
            }
        }
        if self.threads == Some(0) {
            return Err(Error::InvalidOption("threads must be 1 or more".into()));
        }
        if self.method.is_custom() {
            return Err(Error::InvalidOption(format!(
                "`{}` names a rule of your own; hand it over with `Solver::set_rule`",
                self.method
            )));
        }
        Ok(())
    }

    /// An engine for a matrix of this size.
    pub(crate) fn engine(&self, rows: usize, entries: usize) -> Result<Engine, Error> {
        let isa = Isa::new(self.kernel).ok_or_else(|| {
            Error::InvalidOption(format!(
                "this processor cannot run the {} kernel; use auto",
                self.kernel
            ))
        })?;
        Ok(Engine::new(isa, self.threads, rows, entries))
    }

    /// Whether A is scaled by its diagonal, if the preconditioner can work with this form of it.
    pub(super) fn scales_by_diagonal(&self, source: &Source<'_>) -> Result<bool, Error> {
        let (has_entries, has_diagonal) = match source {
            Source::Matrix(_) => (true, true),
            Source::Operator(operator) => (false, operator.diagonal().is_some()),
        };
        let refusal = match self.precond {
            Precond::Jacobi if !has_diagonal => {
                "needs the operator's diagonal; give it, or use auto"
            }
            Precond::Custom => {
                "stands for one of your own; hand it over with `Solver::set_preconditioner`"
            }
            built if built.kind().is_some() && !has_entries => {
                "needs the entries of A, which an operator hides; use auto"
            }
            other => return Ok(has_diagonal && other != Precond::None),
        };
        Err(Error::InvalidOption(format!(
            "the preconditioner {} {refusal}",
            self.precond
        )))
    }
}
