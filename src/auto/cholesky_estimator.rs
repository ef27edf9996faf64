//! Estimates the cost of a Cholesky factor in steps. Each is taken only if the factor may still
//! win:
//!
//! 1. a lower bound from the size of A;
//! 2. a forecast from the factors of two small pieces of A (`fill_forecast.rs`);
//! 3. the symbolic analysis, which gives the exact work and memory;
//! 4. nested dissection, which may lower both.

use super::{
    cost_model::{self, CHOLESKY_PER_MULTIPLICATION, Cost, Suitability},
    estimator::{Ceiling, CostEstimator},
    fill_forecast,
};
use crate::{
    Error,
    cholesky::{Analysis, FactorSize},
    kernel::{CsrView, Engine},
    precond::{Built, CHOLESKY, Cholesky, ScaledPreconditioner},
    system::ScaledMatrix,
};

/// Users choose an iterative solver to save memory. So a factor of more than this many bytes is
/// considered only if it takes at most `MAX_MATRIX_COPIES` times the memory of A.
pub(crate) const FREE_BYTES: f64 = 256e6;
const MAX_MATRIX_COPIES: f64 = 10.0;
/// The forecast of a factor's size may be this many times too large.
const FORECAST_ERROR: f64 = 2.5;
/// An analysis that costs less than this share of the alternative is made whatever the forecast.
const NEGLIGIBLE: f64 = 0.025;
/// At best, nested dissection leaves these shares of the work and of the entries of L.
const WORK_AFTER_DISSECTION: f64 = 0.5;
const ENTRIES_AFTER_DISSECTION: f64 = 0.6;
/// With their explicit zeros, the panels store this many times the entries of L.
const PANEL_OVERHEAD: f64 = 1.1;

pub(super) struct CholeskyEstimator {
    free_bytes: f64,
    /// The work of the analysis.
    analysis_work: Option<f64>,
    forecast: Option<Option<FactorSize>>,
    analysis: Option<Analysis>,
    has_tried_dissection: bool,
}

/// Builds the factor, whatever its work, if it takes at most `free_bytes` or `MAX_MATRIX_COPIES`
/// times the memory of A.
pub(crate) fn factor_within(
    engine: &mut Engine,
    a: ScaledMatrix<'_>,
    free_bytes: f64,
) -> Result<Option<Box<dyn ScaledPreconditioner>>, Error> {
    let mut estimator = CholeskyEstimator {
        free_bytes,
        ..CholeskyEstimator::default()
    };
    let cost = estimator.cost(engine, a, Ceiling::of_set_up(f64::INFINITY))?;
    cost.map(|_| estimator.build(engine, a)).transpose()
}

impl Default for CholeskyEstimator {
    fn default() -> Self {
        Self {
            free_bytes: FREE_BYTES,
            analysis_work: None,
            forecast: None,
            analysis: None,
            has_tried_dissection: false,
        }
    }
}

impl CostEstimator for CholeskyEstimator {
    fn suitability(&self) -> Suitability {
        Suitability::Exact
    }

    fn cost(
        &mut self,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        ceiling: Ceiling,
    ) -> Result<Option<Cost>, Error> {
        let a = a.rows;
        if self.analysis.is_none() && self.is_worth_analysing(engine, a, ceiling)? {
            self.analysis = Some(Analysis::new(engine, a)?);
        }
        let Some(analysis) = &mut self.analysis else {
            return Ok(None);
        };
        let size = analysis.size();
        let best_case = WORK_AFTER_DISSECTION * cost_model::cholesky(a, size).set_up
            + CHOLESKY_PER_MULTIPLICATION * analysis.cost_of_dissection();
        if !self.has_tried_dissection
            && best_case < ceiling.work
            && fits(a, self.free_bytes, ENTRIES_AFTER_DISSECTION * size.entries)
        {
            analysis.try_nested_dissection();
            self.has_tried_dissection = true;
        }
        let size = analysis.size();
        Ok(fits(a, self.free_bytes, size.entries).then(|| cost_model::cholesky(a, size)))
    }

    fn build(&mut self, engine: &mut Engine, a: ScaledMatrix<'_>) -> Built {
        match &self.analysis {
            Some(analysis) => {
                let symbolic = analysis.symbolic(engine);
                Cholesky::build_on(engine, symbolic, a)
            }
            None => (CHOLESKY.build)(engine, a),
        }
    }
}

impl CholeskyEstimator {
    fn is_worth_analysing(
        &mut self,
        engine: &mut Engine,
        a: CsrView<'_>,
        ceiling: Ceiling,
    ) -> Result<bool, Error> {
        let work = *self
            .analysis_work
            .get_or_insert_with(|| cost_model::cholesky_analysis(a));
        let without_fill = FactorSize {
            entries: 0.5 * a.values.len() as f64,
            multiplications: 0.0,
        };
        if work + cost_model::cholesky(a, without_fill).set_up > ceiling.work {
            return Ok(false);
        }
        if self.forecast.is_none() {
            self.forecast = Some(fill_forecast::predict(engine, a)?);
        }
        Ok(self.forecast.flatten().is_none_or(|size| {
            let least = FactorSize {
                entries: size.entries / FORECAST_ERROR,
                multiplications: size.multiplications / FORECAST_ERROR,
            };
            let cost = cost_model::cholesky(a, least);
            let pays =
                work + cost.set_up + cost.per_log_reduction * ceiling.log_reduction < ceiling.work;
            fits(a, self.free_bytes, least.entries / FORECAST_ERROR)
                && (pays || work < NEGLIGIBLE * ceiling.work)
        }))
    }
}

/// Whether a factor with this many `entries` is within the memory limit.
fn fits(a: CsrView<'_>, free_bytes: f64, entries: f64) -> bool {
    let matrix = size_of_val(a.values) + size_of_val(a.columns) + size_of_val(a.starts);
    PANEL_OVERHEAD * entries * size_of::<f64>() as f64
        <= free_bytes.max(MAX_MATRIX_COPIES * matrix as f64)
}
