//! Estimates the Rayleigh quotients of small pivots, which tell null and negative ones from those
//! that are merely small.
//!
//! The *direction* of pivot j is the vector v with vⱼ = 1, vᵢ = 0 for i > j, and (Âv)ᵢ = 0 for i <
//! j. The pivot is dⱼ = vᵀÂv, and its rounding error grows with vᵀv. For z of random signs,
//!
//! ```text
//! vᵀv = dⱼ · E[(L⁻¹z)ⱼ²]
//! ```
//!
//! so a few triangular solves estimate vᵀÂv / vᵀv for all pivots at once.

use super::{panel::LEAST_PIVOT, triangular::LowerFactor};
use crate::kernel::{Buffer, Engine, buffer, checkpoint, scalar::noise, zeroed_buffer};

/// The number of random vectors. An order of magnitude is enough, and each costs a solve.
const PROBES: usize = 2;

/// A small pivot, with the estimated Rayleigh quotient vᵀÂv / vᵀv of its direction v.
#[derive(Clone, Copy)]
pub(super) struct SmallPivot {
    pub column: usize,
    pub pivot: f64,
    pub quotient: f64,
}

impl SmallPivot {
    /// Whether the pivot was lost in rounding, or its Rayleigh quotient is at most `quotient`.
    pub fn is_below(&self, quotient: f64) -> bool {
        self.pivot <= LEAST_PIVOT || self.quotient <= quotient
    }
}

/// Finds the pivots below `small_below`. `rounding_scale(column)` is the size of the numbers from
/// which that row was summed, relative to its diagonal entry.
pub(super) fn small_pivots(
    engine: &mut Engine,
    lower: &mut LowerFactor,
    pivots: &[f64],
    small_below: f64,
    rounding_scale: impl Fn(usize) -> f64,
) -> Buffer<SmallPivot> {
    let mut small_pivots = buffer(0);
    // An indefinite matrix may overflow and leave NaN pivots, but only after a negative one, so
    // they can be skipped.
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
