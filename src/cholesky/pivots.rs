//! Tells null and negative pivots from small ones.
//!
//! A pivot is vᵀÂv for the v that ends with a 1 in its column, and that Â sends to zero in all earlier
//! rows. Its rounding error grows with vᵀv, which is the mean square of that column's entry of
//! L⁻¹z over random signs z. So a few solves weigh all pivots at once.

use super::{panel::LEAST_PIVOT, triangular::Lower};
use crate::kernel::{Buffer, Engine, buffer, checkpoint, scalar::noise, zeroed_buffer};

const PROBES: usize = 2;

/// A small pivot, over the vᵀv of its column.
#[derive(Clone, Copy)]
pub(super) struct Suspect {
    pub column: usize,
    pub pivot: f64,
    pub quotient: f64,
}

impl Suspect {
    /// Whether its pivot was lost in rounding, or its quotient is at most this.
    pub fn is_below(&self, quotient: f64) -> bool {
        self.pivot <= LEAST_PIVOT || self.quotient <= quotient
    }
}

/// `mass(column)` is the size of the numbers from which a row was summed, where 1 is its diagonal.
/// Pivots above `least_sure` are let pass.
pub(super) fn suspects(
    engine: &mut Engine,
    lower: &mut Lower,
    pivots: &[f64],
    least_sure: f64,
    mass: impl Fn(usize) -> f64,
) -> Buffer<Suspect> {
    let mut suspects = buffer(0);
    // An overflow in an indefinite matrix may have left NaN, after the pivot that proves it.
    let small = pivots
        .iter()
        .enumerate()
        .filter(|&(_, &pivot)| pivot < least_sure);
    suspects.extend(small.map(|(column, &pivot)| Suspect {
        column,
        pivot,
        quotient: 0.0,
    }));
    if suspects.is_empty() {
        return suspects;
    }
    let mut z: Buffer<f64> = zeroed_buffer(pivots.len());
    for probe in 0..PROBES {
        checkpoint();
        for (column, entry) in z.iter_mut().enumerate() {
            *entry = mass(column).sqrt().copysign(noise(PROBES * column + probe));
        }
        lower.solve(engine, &mut z);
        for suspect in &mut suspects {
            let scale = if suspect.pivot > LEAST_PIVOT {
                suspect.pivot
            } else {
                1.0
            };
            suspect.quotient += z[suspect.column] * z[suspect.column] * scale / PROBES as f64;
        }
    }
    for suspect in &mut suspects {
        suspect.quotient = suspect.pivot / suspect.quotient.max(mass(suspect.column));
    }
    suspects
}
