//! The direct solve at the bottom of the hierarchy: LDLᵀ within the envelope of the rows.

use super::NULL;
use crate::{
    kernel::{Buffer, Engine, Rows, Vector, buffer, checkpoint_at, scalar::dot, zeroed_buffer},
    precond::Target,
};

/// A whole matrix is factorised if its band takes at most this many multiplications an entry.
/// That is less than a hierarchy costs, and aggregation does badly on beams and the like.
const BANDED: usize = 200;

pub(super) struct Direct {
    /// Row i of L, from its first entry up to the diagonal, is `lower[starts[i]..starts[i + 1]]`.
    starts: Buffer<usize>,
    lower: Buffer<f64>,
    inverse_pivots: Buffer<f64>,
    z: Vector,
}

/// How far row `i` reaches to the left of the diagonal.
fn reach(a: Rows<'_>, i: usize) -> usize {
    let first = a.entries(i).find(|&(_, value)| value != 0.0);
    first.map_or(0, |(j, _)| i.saturating_sub(j))
}

impl Direct {
    /// The multiplications that factorising `a` takes, if it is narrowly banded.
    pub fn operations(a: Rows<'_>) -> Option<usize> {
        // Rows meet only where their envelopes overlap, so a lone dense row is cheap.
        let mut before = buffer(1);
        before.push(0);
        let mut total = 0;
        for i in 0..a.count() {
            checkpoint_at(i);
            let reach = reach(a, i);
            total += reach + (reach * reach / 2).min(before[i] - before[i - reach]);
            before.push(before[i] + reach);
            if total > BANDED * a.values.len() {
                return None;
            }
        }
        Some(total)
    }

    pub fn new(a: Rows<'_>, s: &[f64], mut masses: Vector) -> Self {
        let n = a.count();
        let mut starts: Buffer<usize> = zeroed_buffer(n + 1);
        for i in 0..n {
            checkpoint_at(i);
            starts[i + 1] = starts[i] + reach(a, i);
        }
        let [mut lower, mut inverse_pivots] = [starts[n], n].map(zeroed_buffer::<f64>);
        for i in 0..n {
            checkpoint_at(i);
            let (earlier, row) = lower[..starts[i + 1]].split_at_mut(starts[i]);
            let first = i - row.len();
            for (j, value) in a.entries(i).filter(|(j, _)| (first..i).contains(j)) {
                row[j - first] = value * (s[i] * s[j]);
            }
            for j in first..i {
                let (own, other) = (&row[..j - first], &earlier[starts[j]..starts[j + 1]]);
                let shared = own.len().min(other.len());
                row[j - first] -= dot(&own[own.len() - shared..], &other[other.len() - shared..]);
            }
            let (mut pivot, mut inherited) = (1.0, 0.0_f64);
            for (j, entry) in (first..).zip(row).filter(|(_, entry)| **entry != 0.0) {
                let multiplier = *entry * inverse_pivots[j];
                pivot -= multiplier * *entry;
                *entry = multiplier;
                // Elimination hands an unknown's rounding errors on to its neighbours.
                inherited = inherited.max((multiplier * s[j] / s[i]).abs().min(1.0) * masses[j]);
            }
            masses[i] += inherited;
            // A null or negative pivot eliminates nothing, which keeps the later rows bounded.
            let is_null = pivot <= NULL * (masses[i] * s[i] * s[i]);
            inverse_pivots[i] = if is_null { 0.0 } else { 1.0 / pivot };
        }
        // A 1 in its place keeps the factor definite, and exact on the range of a semidefinite Â.
        inverse_pivots
            .iter_mut()
            .filter(|inverse| **inverse == 0.0)
            .for_each(|inverse| *inverse = 1.0);
        Self {
            starts,
            lower,
            inverse_pivots,
            z: Vector::zeros(n),
        }
    }

    pub fn work(&self) -> usize {
        2 * self.lower.len() + 40 * self.inverse_pivots.len()
    }

    /// Solves Âz = r, and returns rᵀz.
    pub fn apply(&mut self, engine: &mut Engine, r: &[f64], target: Target<'_>) -> f64 {
        let z = &mut *self.z;
        let row = |i: usize| &self.lower[self.starts[i]..self.starts[i + 1]];
        for i in 0..r.len() {
            z[i] = r[i] - dot(row(i), &z[i - row(i).len()..i]);
        }
        z.iter_mut()
            .zip(&self.inverse_pivots)
            .for_each(|(z, inverse)| *z *= inverse);
        for i in (0..r.len()).rev() {
            let entry = z[i];
            for (z, l) in z[i - row(i).len()..i].iter_mut().zip(row(i)) {
                *z -= l * entry;
            }
        }
        let form = engine.serial_dot(r, z);
        target.copy_from(engine, form, &self.z);
        form
    }
}
