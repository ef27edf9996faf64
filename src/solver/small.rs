//! The short path for small systems: no threads, no survey of the matrix, and no iteration.
//!
//! It takes only a matrix that is clearly positive definite, and reports only a solve that has
//! passed both tests of convergence. For anything else the general solver takes over.

use std::time::{Duration, Instant};

use super::{Options, RelativeTo};
use crate::{
    Error, Matrix, Method, Precond, Report, Status,
    cholesky::Envelope,
    kernel::{CsrView, Engine, Running, scalar::norm},
    operator::Source,
    stop::{ScaledResidual, StopRule},
    system::{ResidualGoal, TrueResidual, WholeSpace, scale_of_row, true_residual},
    vocabulary::{Stages, StagnationCause},
};

pub(super) struct SmallSolver {
    matrix: Matrix<'static>,
    factor: Envelope,
    engine: Engine,
    /// The diagonal of A and the rows' scales.
    diagonal: Vec<f64>,
    scales: Vec<f64>,
    /// A solution that has yet to be checked, and its gradient.
    trial: Vec<f64>,
    gradient: Vec<f64>,
    pub options: Options,
    setup_time: Duration,
}

impl SmallSolver {
    /// Hands the `source` back if the short path does not suit it.
    pub fn new<'a>(
        source: Source<'a>,
        options: &Options,
        started: Instant,
    ) -> Result<Result<Self, Source<'a>>, Error> {
        let is_allowed = options.method == Method::AUTO
            && matches!(
                options.precond,
                Precond::Auto | Precond::Direct | Precond::Cholesky
            )
            && options.relative_to == RelativeTo::Rhs
            && !(options.negate || options.has_hints());
        let matrix = match source {
            Source::Matrix(matrix) if is_allowed && matrix.rows().halo.is_none() => matrix,
            other => return Ok(Err(other)),
        };
        let Some(mut factor) = Envelope::new(matrix.rows()) else {
            return Ok(Err(Source::Matrix(matrix)));
        };
        let (_running, n) = (Running::enter(), matrix.dim());
        let engine = options
            .clone()
            .threads(1)
            .engine(matrix.rows().comm(), n, 0)?;
        if !factor.factorise(engine.isa(), matrix.rows()) {
            return Ok(Err(Source::Matrix(matrix)));
        }
        let [diagonal, scales, trial, gradient] = [n; 4].map(|n| vec![0.0; n]);
        let mut small = Self {
            matrix: matrix.try_into_owned()?,
            factor,
            engine,
            diagonal,
            scales,
            trial,
            gradient,
            options: options.clone(),
            setup_time: Duration::ZERO,
        };
        small.finish_set_up(started);
        Ok(Ok(small))
    }

    fn finish_set_up(&mut self, started: Instant) {
        let a = self.matrix.rows();
        (self.diagonal.iter_mut().enumerate()).for_each(|(i, entry)| *entry = a.get(i, i));
        for (i, scale) in self.scales.iter_mut().enumerate() {
            *scale = scale_of_row(a, &self.diagonal, i);
        }
        self.setup_time = started.elapsed();
    }

    pub fn matrix(&self) -> &Matrix<'static> {
        &self.matrix
    }

    /// If the new values do not suit the short path, this keeps the old ones and returns the new matrix.
    pub fn update_values(&mut self, values: &[f64]) -> Result<Option<Matrix<'static>>, Error> {
        let (_running, started) = (Running::enter(), Instant::now());
        let (values, isa) = (self.matrix.arrange(values)?, self.engine.isa());
        if self.factor.factorise(
            isa,
            CsrView {
                values: &values,
                ..self.matrix.rows()
            },
        ) {
            self.matrix.set_values(values);
            self.finish_set_up(started);
            return Ok(None);
        }
        self.factor.factorise(isa, self.matrix.rows());
        let mut unfit = self.matrix.clone();
        unfit.set_values(values);
        Ok(Some(unfit))
    }

    /// Returns none, and leaves x as it was, unless the solve converges.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Option<Report> {
        let (_running, started, n) = (Running::enter(), Instant::now(), self.matrix.dim());
        let Options {
            rtol,
            atol,
            max_iter,
            time_limit,
            ..
        } = self.options;
        let (b_norm, x_norm) = (norm(b), norm(x));
        let is_valid = (b.len(), x.len()) == (n, n) && (b_norm + x_norm).is_finite();
        if !is_valid || max_iter == Some(0) || time_limit == Some(Duration::ZERO) {
            return None;
        }
        let rule = StopRule::new([rtol, atol], b_norm, b_norm, 0.0);
        let checks_start = x_norm > 0.0 || b_norm <= rule.tolerance;
        self.trial.copy_from_slice(x);
        let (checked, iterations) = match checks_start.then(|| self.check(b, rule)).flatten() {
            Some(checked) => (checked, 0),
            None => {
                self.factor.solve(self.engine.isa(), b, &mut self.trial);
                (self.check(b, rule)?, 1)
            }
        };
        x.copy_from_slice(&self.trial);
        let mut stages = Stages::new(Method::CG, Precond::Cholesky);
        stages.current().iterations = iterations;
        let ratio = |reference: f64| {
            if checked.plain == 0.0 {
                0.0
            } else {
                checked.plain / reference
            }
        };
        Some(Report {
            status: Status::Converged,
            method: Method::CG,
            precond: Precond::Cholesky,
            n,
            nnz: self.matrix.nnz(),
            iterations,
            matvecs: iterations + usize::from(x_norm > 0.0),
            residual: checked.plain,
            relative_residual: ratio(b_norm),
            backward_error: ratio(checked.product_norm + b_norm),
            objective: checked.objective,
            active_lower: 0,
            active_upper: 0,
            ranks: 1,
            threads: 1,
            kernel: self.engine.kernel(),
            setup_time: self.setup_time,
            solve_time: started.elapsed(),
            precond_time: Duration::ZERO,
            stages,
            notes: None.into_iter().collect(),
            is_bounded: false,
            cause: StagnationCause::Rounding,
            free_unknown: 0,
        })
    }

    /// The true residual of `trial`, if that passes both tests.
    fn check(&mut self, b: &[f64], rule: StopRule) -> Option<TrueResidual> {
        let goal = ResidualGoal {
            b,
            feasible_set: &WholeSpace,
            tolerance: rule.tolerance,
        };
        let checked = true_residual(
            &mut self.engine,
            self.matrix.rows(),
            &goal,
            &self.trial,
            &mut self.gradient,
        );
        (self.gradient.iter_mut().zip(&self.scales)).for_each(|(entry, scale)| *entry /= scale);
        let scaled = ScaledResidual {
            norm: norm(&self.gradient),
            x_norm: checked.x_norm,
        };
        (rule.status(checked) == Some(Status::Converged) && rule.accepts(scaled, None))
            .then_some(checked)
    }
}
