//! The norm of the residual that the steps reduce.
//!
//! It is ‖r‖, unless the scaled test shows that this hides rows of small scale sᵢ. From then on the
//! solve reduces ‖Wr‖ with wᵢ = max(1, σ/sᵢ), in which each row counts as if its scale were at
//! least the common scale σ.

use super::{order::UnknownOrder, row_scales::RowScales};
use crate::kernel::{CsrView, Engine, Input, Sell, TILE, Vector, scalar::power_of_two};

/// The weights are squared, so they are limited to avoid overflow.
const LARGEST_WEIGHT: f64 = 1e140;

/// (centre/factor)² for each row: the weights that give a scaled gradient its unscaled norm.
pub(super) enum Unscaling {
    Uniform(f64),
    Each(Vector),
}

pub(crate) struct Weights {
    /// In the internal order. If all rows have the same, only one tile is stored.
    unscaling: Vector,
    is_uniform: bool,
    pub(super) scales: RowScales,
    /// σ, once this solve has one.
    common_scale: Option<f64>,
    /// Once σ is set, the unscaling times (wᵢ/[`largest`](Self::largest))².
    combined: Vector,
}

/// The diagonal matrix W.
#[derive(Clone, Copy)]
pub(super) struct RowWeights<'w> {
    scales: &'w [f64],
    common_scale: f64,
}

impl Weights {
    /// The weights for an iteration with this internal `order`.
    pub(super) fn new(
        engine: &mut Engine,
        (n, order): (usize, &UnknownOrder),
        unscaling: Unscaling,
        scales: RowScales,
    ) -> Self {
        Self {
            is_uniform: matches!(unscaling, Unscaling::Uniform(_)),
            unscaling: match unscaling {
                Unscaling::Uniform(weight) => Vector::filled(TILE, weight),
                Unscaling::Each(weights) => order.copy(engine, &weights).unwrap_or(weights),
            },
            scales,
            common_scale: None,
            combined: Vector::zeros(n),
        }
    }

    /// What a sweep multiplies the squares of the scaled gradient by.
    pub fn input(&self) -> Input<'_> {
        match self.common_scale {
            Some(_) => (&self.combined).into(),
            None if self.is_uniform => Input::uniform(&self.unscaling),
            None => (&self.unscaling).into(),
        }
    }

    /// A lower bound on the rows' scales that costs nothing.
    pub fn least_scale(&self) -> f64 {
        self.scales.least
    }

    /// The largest wᵢ, rounded to a power of two. The sums of the steps leave this factor out.
    pub fn largest(&self) -> f64 {
        let largest = |common_scale| power_of_two(weight(common_scale, self.scales.least));
        self.common_scale.map_or(1.0, largest)
    }

    /// Goes back to ‖r‖.
    pub fn reset(&mut self) {
        self.common_scale = None;
    }

    pub(super) fn compute_scales(&mut self, engine: &mut Engine, a: (CsrView<'_>, &Sell)) {
        // `combined` is unused until the scales are known, so it serves as scratch.
        self.scales.compute(engine, a, &mut self.combined);
    }

    /// Sets σ. The scales must be known.
    pub fn set_common_scale(
        &mut self,
        engine: &mut Engine,
        order: &UnknownOrder,
        common_scale: f64,
    ) {
        self.common_scale = Some(common_scale);
        let (scales, largest) = (self.scales.values(), self.largest());
        engine.update([&mut self.combined], |rows, [combined]| {
            for (i, entry) in rows.zip(combined) {
                let share = weight(common_scale, scales[order.row_at(i)]) / largest;
                *entry = self.unscaling[if self.is_uniform { 0 } else { i }] * share * share;
            }
        });
    }

    /// The row weights of this solve, if it has any.
    pub(super) fn of_rows(&self) -> Option<RowWeights<'_>> {
        Some(RowWeights {
            common_scale: self.common_scale?,
            scales: self.scales.values(),
        })
    }
}

impl RowWeights<'_> {
    /// Applies them to the tile that starts at row `first`.
    #[inline(always)]
    pub fn apply(self, first: usize, tile: &mut [f64]) {
        for (entry, &scale) in tile.iter_mut().zip(&self.scales[first..]) {
            *entry *= weight(self.common_scale, scale);
        }
    }
}

#[inline(always)]
fn weight(common_scale: f64, scale: f64) -> f64 {
    (common_scale / scale).clamp(1.0, LARGEST_WEIGHT)
}
