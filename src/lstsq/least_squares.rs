//! The public interface of least squares, and the choice among its ways.

use std::{
    fmt,
    ops::ControlFlow,
    time::{Duration, Instant},
};

use sprs::{CsMatViewI, SpIndex};

use super::{
    coefficients::Coefficients,
    design::DesignMatrix,
    fit::{Callback, Fit, Misfit, Monitor, Unknowns},
    gram,
    normal::{SolverFindings, solver_options},
    products::Products,
};
use crate::{
    Bound, Error, Index, Method, Options, Precond, Progress, Report, Solution, Solver, Status,
    bounds,
    iterate::Stepper,
    kernel::{Comm, Engine, Running, Sell, Vector, with_host_fenv},
    minimize::{Point, ensure_secant_rule, method_of},
    vocabulary::{Stages, attempt, converted, ensure_finite, ensure_memory, zeros},
};

/// Minimises ‖Cx − d‖ for the `view()` of a sprs matrix, with the default [`Options`].
///
/// ```
/// use spgsolve::sprs::CsMat;
///
/// // The mean is the best constant for three measurements.
/// let c = CsMat::new((3, 1), vec![0, 1, 2, 3], vec![0, 0, 0], vec![1.0; 3]);
/// let x = spgsolve::lstsq(c.view(), &[1.0, 2.0, 6.0])?.x;
/// assert!((x[0] - 3.0).abs() < 1e-7);
/// # Ok::<(), spgsolve::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`LeastSquares`], and [`Error::NotConverged`], so that `Ok` means a verified solution.
pub fn lstsq<I: SpIndex + Index, P: SpIndex + Index>(
    c: CsMatViewI<'_, f64, I, P>,
    d: &[f64],
) -> Result<Solution, Error> {
    let mut problem = LeastSquares::new(DesignMatrix::from_sprs(c)?, &Options::new())?;
    let mut x = attempt(|| zeros(problem.shape().1))?;
    Solution {
        report: problem.solve(d, &mut x)?,
        x,
    }
    .if_converged()
}

/// A least-squares problem that is set up once, for many d or a path of penalties. It minimises
///
/// ½ Σ wᵢ(Cx − d)ᵢ² + ½ Σ l2ⱼ·xⱼ² + Σ l1ⱼ·|xⱼ| over lower ≤ x ≤ upper.
///
/// The residual in its reports is the norm of the least subgradient, projected on the box. `rtol`
/// is relative to that at the feasible point nearest to zero. If the minimiser is not unique, x is
/// one of them.
///
/// ```
/// use spgsolve::{DesignMatrix, LeastSquares, Options};
///
/// let c = DesignMatrix::from_csr(2, &[0, 1, 2, 4], &[0, 1, 0, 1], &[1.0; 4])?;
/// let mut problem = LeastSquares::new(c, &Options::new())?;
/// let mut x = [0.0; 2];
/// problem.set_l1(1.0)?;
/// assert!(problem.solve(&[3.0, -0.5, 2.0], &mut x)?.converged());
/// assert!((x[0] - 2.0).abs() < 1e-7 && x[1] == 0.0);
/// # Ok::<(), spgsolve::Error>(())
/// ```
pub struct LeastSquares<'a> {
    design: DesignMatrix<'a>,
    options: Options,
    engine: Engine,
    unknowns: Unknowns,
    /// The entries of C, and the diagonal of CᵀWC. An operator has neither.
    nnz: usize,
    squared_lengths: Option<Vec<f64>>,
    /// The solver of the normal equations with the current l2, if they have been formed.
    formed: Option<Solver<'static>>,
    point: Point,
    residual: Vector,
    has_multipliers: bool,
    setup_time: Duration,
}

impl<'a> LeastSquares<'a> {
    /// Takes C, with no penalties and no bounds. The first solve completes the set-up.
    ///
    /// # Errors
    ///
    /// If an option is invalid, or memory is short.
    pub fn new(mut c: DesignMatrix<'a>, options: &Options) -> Result<Self, Error> {
        let (started, (m, n)) = (Instant::now(), c.shape);
        options.validate()?;
        attempt(|| {
            let (_running, nnz) = (Running::enter(), c.products.nnz());
            ensure_memory(
                m.saturating_add(n)
                    .saturating_mul(64)
                    .saturating_add(12 * nnz),
            )?;
            let mut engine = options.engine(Comm::alone(), m.max(n), nnz)?;
            let squared_lengths = c.products.with_columns(&mut engine).map(|columns| {
                let of = |j: usize| {
                    columns
                        .entries(j)
                        .map(|(i, entry)| c.weights.at(i) * entry * entry)
                        .sum::<f64>()
                };
                converted(&engine.collect(n, nnz, of), |length| length)
            });
            let all = Coefficients::All;
            let mut problem = Self {
                squared_lengths: squared_lengths.transpose()?,
                design: c,
                options: options.clone(),
                engine,
                unknowns: Unknowns {
                    lower: all(f64::NEG_INFINITY),
                    upper: all(f64::INFINITY),
                    l1: all(0.0),
                    l2: all(0.0),
                    metric: [all(1.0), all(1.0)],
                },
                nnz,
                formed: None,
                point: Point::zeros(n),
                residual: Vector::zeros(m),
                has_multipliers: false,
                setup_time: Duration::ZERO,
            };
            problem.load_l2(all(0.0))?;
            problem.setup_time = started.elapsed();
            Ok(problem)
        })
    }

    /// The numbers of rows and columns of C.
    pub fn shape(&self) -> (usize, usize) {
        self.design.shape
    }

    /// Sets the ridge penalty of later solves: one number for all unknowns, or one for each.
    ///
    /// # Errors
    ///
    /// If it is negative or not finite, or has the wrong length. Nothing has changed then.
    pub fn set_l2<'b>(&mut self, l2: impl Into<Bound<'b>>) -> Result<(), Error> {
        let (_running, l2) = (
            Running::enter(),
            Coefficients::non_negative("l2", l2.into(), self.shape().1)?,
        );
        if l2 == self.unknowns.l2 {
            Ok(())
        } else {
            self.load_l2(l2)
        }
    }

    /// Sets the lasso penalty of later solves, likewise.
    ///
    /// # Errors
    ///
    /// As for [`set_l2`](Self::set_l2).
    pub fn set_l1<'b>(&mut self, l1: impl Into<Bound<'b>>) -> Result<(), Error> {
        self.unknowns.l1 = Coefficients::non_negative("l1", l1.into(), self.shape().1)?;
        Ok(())
    }

    /// Sets the bounds of later solves, as [`Solver::set_bounds`] does.
    ///
    /// # Errors
    ///
    /// If a bound is NaN or has the wrong length, or if the box is empty. Nothing has changed then.
    pub fn set_bounds<'b>(
        &mut self,
        lower: impl Into<Bound<'b>>,
        upper: impl Into<Bound<'b>>,
    ) -> Result<(), Error> {
        let (_running, lower, upper) = (Running::enter(), lower.into(), upper.into());
        let has_bounds = bounds::validate((0, self.shape().1), lower, upper)?;
        let copies = (Coefficients::copy_of(lower)?, Coefficients::copy_of(upper)?);
        self.formed
            .take_if(|_| self.unknowns.has_bounds() && !has_bounds);
        (self.unknowns.lower, self.unknowns.upper) = copies;
        Ok(())
    }

    /// Changes the limits of later solves. See [`Options::max_iter`] and [`Options::time_limit`].
    pub fn set_limits(&mut self, max_iter: Option<usize>, time_limit: Option<Duration>) {
        (self.options.max_iter, self.options.time_limit) = (max_iter, time_limit);
    }

    /// Fits the data `d`. `x` holds the starting point, and receives the result.
    ///
    /// `Ok` does not mean converged: see [`Report::status`].
    ///
    /// # Errors
    ///
    /// If `d` or `x` has the wrong length or is not finite, if the method or the preconditioner does
    /// not suit the penalty or the bounds, or if memory is short.
    pub fn solve(&mut self, d: &[f64], x: &mut [f64]) -> Result<Report, Error> {
        self.run(d, x, None)
    }

    /// Like [`solve`](Self::solve), with a callback as for [`Solver::solve_with`].
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn solve_with(
        &mut self,
        d: &[f64],
        x: &mut [f64],
        mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        self.run(d, x, Some(&mut |step| with_host_fenv(|| callback(step))))
    }

    /// The Lagrange multipliers of the last solve, as for [`Solver::multipliers`].
    pub fn multipliers(&self) -> Option<&[f64]> {
        self.has_multipliers.then_some(&self.point.g)
    }

    fn load_l2(&mut self, l2: Coefficients) -> Result<(), Error> {
        if let Some(lengths) = self
            .squared_lengths
            .as_ref()
            .filter(|_| self.options.precond != Precond::None)
        {
            let mut diagonal = converted(lengths, |length| length)?;
            (diagonal.iter_mut().enumerate()).for_each(|(j, entry)| *entry += l2.at(j));
            // A column of zeros takes the scale of the longest one.
            let largest = diagonal
                .iter()
                .copied()
                .filter(|entry| entry.is_normal())
                .reduce(f64::max);
            diagonal
                .iter_mut()
                .filter(|entry| !entry.is_normal())
                .for_each(|entry| *entry = largest.unwrap_or(1.0));
            let reciprocals = converted(&diagonal, f64::recip)?;
            self.unknowns.metric = [diagonal, reciprocals].map(Coefficients::Each);
        }
        (self.unknowns.l2, self.formed) = (l2, None);
        Ok(())
    }

    /// Without an ℓ1 penalty, forms the normal equations or packs C, unless that has been done.
    fn complete_set_up(&mut self) -> Result<(), Error> {
        let needs_entries = self.options.precond.kind().is_some();
        if needs_entries && (self.unknowns.has_l1() || self.squared_lengths.is_none()) {
            return Err(Error::InvalidOption(format!(
                "the preconditioner {} needs the normal equations, which an operator or an l1 penalty rules out; use auto",
                self.options.precond
            )));
        } else if self.formed.is_some()
            || self.unknowns.has_l1()
            || !matches!(self.design.products, Products::Compressed { .. })
        {
            return Ok(());
        }
        let (started, engine) = (Instant::now(), &mut self.engine);
        let a = attempt(|| {
            ensure_memory(3 * Sell::most_bytes(self.nnz))?;
            let Some(both) = self
                .design
                .products
                .with_both(engine)
                .filter(|&both| needs_entries || gram::is_worth_forming(both))
            else {
                self.design.products.pack(engine);
                return Ok(None);
            };
            gram::form(engine, both, &self.design.weights, &self.unknowns.l2).map(Some)
        })?;
        self.formed = a
            .map(|a| Solver::new(a, &solver_options(&self.options)))
            .transpose()?;
        self.setup_time += started.elapsed();
        Ok(())
    }

    fn run(
        &mut self,
        d: &[f64],
        x: &mut [f64],
        callback: Option<Callback<'_>>,
    ) -> Result<Report, Error> {
        let (_running, (m, n)) = (Running::enter(), self.shape());
        self.has_multipliers = false;
        for (name, vector, len, kind) in
            [("d", d, m, "rows"), ("the starting point", x, n, "columns")]
        {
            if vector.len() != len {
                return Err(Error::InvalidShape(format!(
                    "{name} has {} entries, but C has {len} {kind}",
                    vector.len()
                )));
            }
            ensure_finite(name, vector)?;
        }
        let (method, has_l1, has_bounds) = (
            self.options.method,
            self.unknowns.has_l1(),
            self.unknowns.has_bounds(),
        );
        let mut stepper = Stepper::of(method, self.options.seed);
        let can_descend = ensure_secant_rule(
            method,
            stepper.as_mut(),
            "work with an l1 penalty or bounds",
        );
        let can_descend = if has_l1 || has_bounds {
            can_descend.map(|()| true)?
        } else {
            can_descend.is_ok()
        };
        self.complete_set_up()?;

        let mut findings = SolverFindings::default();
        let mut fit = Fit {
            engine: &mut self.engine,
            c: &mut self.design.products,
            unknowns: &self.unknowns,
            misfit: Misfit {
                weights: self.design.weights.entries(),
                d: Bound::Each(d).into(),
                residual: &mut self.residual,
                passes: 0,
            },
            monitor: Monitor {
                options: &self.options,
                callback: callback.map(|callback| callback as _),
                started: Instant::now(),
                n,
                reference: [0.0; 2],
                iterations: 0,
                stages: Stages::new(
                    if method == Method::CG {
                        method
                    } else {
                        method_of(stepper.as_ref())
                    },
                    Precond::None,
                ),
                is_stopped: false,
            },
            point: &mut self.point,
        };
        fit.start(x)?;
        let status = match self.formed.as_mut() {
            _ if has_l1 => fit.descend_on_working_sets(stepper.as_mut()),
            None if has_bounds => fit.descend(stepper.as_mut()),
            // Steps on C itself are the last resort, since they do not square its rounding errors.
            formed => match fit.refine(formed, &mut findings) {
                Ok(Status::Stagnated) if can_descend => fit.descend(stepper.as_mut()),
                Err(Error::Interrupted) => Ok(Status::Interrupted),
                other => other,
            },
        }?;
        x.copy_from_slice(&fit.point.x);
        let norm_of_a = self
            .squared_lengths
            .as_ref()
            .map_or(0.0, |lengths| lengths.iter().sum());
        let report = Report {
            nnz: self.nnz,
            setup_time: self.setup_time,
            ..fit.finish(status, norm_of_a, findings)
        };
        self.has_multipliers = has_bounds;
        Ok(report)
    }
}

impl fmt::Debug for LeastSquares<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LeastSquares")
            .field("shape", &self.shape())
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
