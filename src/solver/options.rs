//! What a solver is asked to do.

use std::{
    fmt,
    str::FromStr,
    sync::Arc,
    time::{Duration, Instant},
};

use crate::{
    Error, Kernel, Method, Precond, Status,
    iterate::MOST_SOLUTIONS,
    kernel::{Comm, Engine, Isa, is_asked_to_stop, with_default_fenv},
    operator::Source,
    system::{Hints, Preparation, Reordering, Table},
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
    pub(crate) recycle: usize,
    hints: Hints,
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
            recycle: 0,
            hints: Hints::default(),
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

    /// The instruction set. Default: [`Kernel::Auto`]. The result does not depend on it.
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

    /// How many earlier solutions to keep, up to 64. Each solve then starts from the best combination
    /// of them and its own starting point, which saves iterations in a sequence of time steps.
    /// Bounds, a factor and blocks of right-hand sides make no use of them. Default: 0.
    pub fn recycle(self, recycle: usize) -> Self {
        Self { recycle, ..self }
    }

    /// The positions of the nodes of an elastic body, from which multigrid takes its rigid-body
    /// modes. That saves most of its iterations on slender bodies.
    ///
    /// They come node by node, with `dimension` (2 or 3) of them each. Every node has the same
    /// number of unknowns in A: 2 or 3 displacements, or 3 displacements and then 3 rotations.
    ///
    /// ```
    /// use spgsolve::{Matrix, Options, Solver};
    ///
    /// // Two nodes in the plane.
    /// let a = Matrix::from_csr(&[0, 1, 2, 3, 4], &[0, 1, 2, 3], &[2.0; 4])?;
    /// let solver = Solver::new(&a, &Options::new().coordinates([0.0, 0.0, 1.0, 0.5], 2))?;
    /// assert!(Solver::new(&a, &Options::new().coordinates([0.0, 0.0, 1.0], 3)).is_err());
    /// # Ok::<(), spgsolve::Error>(())
    /// ```
    pub fn coordinates(mut self, coordinates: impl Into<Vec<f64>>, dimension: usize) -> Self {
        self.hints.coordinates = Some(Table {
            values: Arc::new(coordinates.into()),
            count: dimension,
        });
        self
    }

    /// Up to 16 vectors that A nearly annihilates, one after the other, for multigrid. They serve
    /// any layout that [`coordinates`](Self::coordinates) does not. Their sizes do not matter, and
    /// those that depend on others are left out.
    pub fn near_null(mut self, vectors: impl Into<Vec<f64>>, count: usize) -> Self {
        self.hints.vectors = Some(Table {
            values: Arc::new(vectors.into()),
            count,
        });
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (name, value) in [("rtol", self.rtol), ("atol", self.atol)] {
            if !with_default_fenv(|| value >= 0.0 && value.is_finite()) {
                return Err(Error::InvalidOption(format!(
                    "{name} is {value}; it must be a finite number, 0 or more"
                )));
            }
        }
        if self.threads == Some(0) {
            return Err(Error::InvalidOption("threads must be 1 or more".into()));
        }
        if self.recycle > MOST_SOLUTIONS {
            return Err(Error::InvalidOption(format!(
                "recycle is {}; it must be at most {MOST_SOLUTIONS}",
                self.recycle
            )));
        }
        if self.method.is_custom() {
            return Err(Error::InvalidOption(format!(
                "`{}` names a rule of your own; hand it over with `Solver::set_rule`",
                self.method
            )));
        }
        Ok(())
    }

    /// Ranks that differed in any of these would part ways, or solve a blend of two systems.
    pub(crate) fn ensure_same_on(&self, comm: &Comm) -> Result<(), Error> {
        let Hints {
            coordinates,
            vectors,
        } = &self.hints;
        let [dimension, vectors] = [coordinates, vectors].map(|table| Some(table.as_ref()?.count));
        comm.ensure_same(&[
            ("the method", &format_args!("{}", self.method)),
            ("the preconditioner", &self.precond),
            ("rtol", &self.rtol),
            ("atol", &self.atol),
            ("relative_to", &self.relative_to),
            ("the iteration limit", &self.max_iter),
            ("the seed", &self.seed),
            ("negate", &self.negate),
            ("the number of solves", &self.solves),
            ("the number of recycled solutions", &self.recycle),
            ("the dimension of the coordinates", &dimension),
            ("the number of near-null vectors", &vectors),
        ])
        .map_err(Error::InvalidOption)
    }

    pub(crate) fn has_hints(&self) -> bool {
        !self.hints.is_empty()
    }

    /// The most iterations of a solve with `n` unknowns.
    pub(crate) fn iteration_limit(&self, n: usize) -> usize {
        self.max_iter.unwrap_or((10 * n).max(100_000))
    }

    /// Why a solve with `n` unknowns must end now, if it must. `is_stopped` is its callback's wish.
    pub(crate) fn limit_reached(
        &self,
        n: usize,
        iterations: usize,
        started: Instant,
        is_stopped: bool,
    ) -> Option<Status> {
        if is_stopped || is_asked_to_stop() {
            Some(Status::Interrupted)
        } else if iterations >= self.iteration_limit(n) {
            Some(Status::MaxIterations)
        } else {
            self.time_limit
                .filter(|&limit| started.elapsed() >= limit)
                .map(|_| Status::TimeLimit)
        }
    }

    /// An engine for a matrix of this size.
    pub(crate) fn engine(&self, comm: &Comm, rows: usize, entries: usize) -> Result<Engine, Error> {
        let isa = Isa::new(self.kernel).ok_or_else(|| {
            Error::InvalidOption(format!(
                "this processor cannot run the {} kernel; use auto",
                self.kernel
            ))
        })?;
        Ok(Engine::among(comm, isa, self.threads, rows, entries))
    }

    pub(crate) fn preparation(&self, source: &Source<'_>) -> Result<Preparation, Error> {
        self.ensure_same_on(source.comm())?;
        self.hints.validate(source.comm(), source.dim())?;
        Ok(Preparation {
            jacobi: self.scales_by_diagonal(source)?,
            reordering: match self.precond {
                // A factor has an order of its own, and the paper's iteration is left as it is.
                Precond::Cholesky | Precond::None => Reordering::Never,
                Precond::Auto | Precond::Jacobi if self.solves <= 1 => Reordering::UnlessEasy,
                _ => Reordering::Always,
            },
            hints: self.hints.clone(),
        })
    }

    /// Whether A is scaled by its diagonal, if the preconditioner can work with this form of it.
    fn scales_by_diagonal(&self, source: &Source<'_>) -> Result<bool, Error> {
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
