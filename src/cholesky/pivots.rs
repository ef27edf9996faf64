//! Tells null and negative pivots from small ones.
//!
//! A pivot is vᵀÂv for the v that ends with a 1 in its column, and that Â sends to zero in all earlier
//! rows. Its rounding error grows with vᵀv, which is the mean square of that column's entry of
//! L⁻¹z over random signs z. So a few solves weigh all pivots at once.

use super::{panel::LEAST_PIVOT, triangular::LowerFactor};
use crate::kernel::{Buffer, Engine, buffer, checkpoint, scalar::noise, zeroed_buffer};

/// The number of random vectors. An order of magnitude is enough, and each costs a solve.
const PROBES: usize = 2;

/// A small pivot, over the vᵀv of its column.
#[derive(Clone, Copy)]
pub(super) struct SmallPivot {
    pub column: usize,
    pub pivot: f64,
    pub quotient: f64,
}

impl SmallPivot {
    /// Whether its pivot was lost in rounding, or its quotient is at most this.
    pub fn is_below(&self, quotient: f64) -> bool {
        self.pivot <= LEAST_PIVOT || self.quotient <= quotient
    }
}

/// `rounding_scale(column)` is the size of the numbers from which a row was summed, where 1 is its diagonal.
/// Pivots above `small_below` are let pass.
pub(super) fn small_pivots(
    engine: &mut Engine,
    lower: &mut LowerFactor,
    pivots: &[f64],
    small_below: f64,
    rounding_scale: impl Fn(usize) -> f64,
) -> Buffer<SmallPivot> {
    let mut small_pivots = buffer(0);
    // An overflow in an indefinite matrix may have left NaN, after the pivot that proves it.
    let below = pivots
        .iter()
        .enumerate()
        .filter(|&(_, &pivot)| pivot < small_below);
    small_pivots.extend(below.map(|(column, &pivot)| SmallPivot {
        column,
        pivot,
        quotient: 0.0,
    }));
    if small_pivots.is_empty() {
        return small_pivots;
    }
    let mut z: Buffer<f64> = zeroed_buffer(pivots.len());
    for probe in 0..PROBES {
        checkpoint();
        for (column, entry) in z.iter_mut().enumerate() {
            *entry = rounding_scale(column)
                .sqrt()
                .copysign(noise(PROBES * column + probe));
        }
        lower.solve(engine, &mut z);
        for small in &mut small_pivots {
            let scale = if small.pivot > LEAST_PIVOT {
                small.pivot
            } else {
                1.0
            };
            small.quotient += z[small.column] * z[small.column] * scale / PROBES as f64;
        }
    }
    for small in &mut small_pivots {
        small.quotient = small.pivot / small.quotient.max(rounding_scale(small.column));
    }
    small_pivots
}
