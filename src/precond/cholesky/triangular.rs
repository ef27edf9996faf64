//! Solves with the factor L and with its transpose, in the factor's order.

use super::layout::Layout;
use crate::kernel::{Isa, scalar::dot};

/// Below this width, vector instructions gain nothing.
const NARROW: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Lower<'a> {
    pub layout: &'a Layout,
    pub values: &'a [f64],
    pub isa: Isa,
}

impl Lower<'_> {
    /// The first column, width, own square and further rows of a panel.
    #[inline(always)]
    fn panel(&self, number: usize) -> (usize, usize, &[f64], &[f64]) {
        let panel = self.layout.panels[number];
        let width = panel.width as usize;
        let (square, below) = self.values[self.layout.values(number..number + 1)].split_at(width * width);
        (panel.first_column as usize, width, square, below)
    }

    /// z ← L⁻¹z.
    pub fn solve(self, z: &mut [f64]) {
        self.isa.run(
            #[inline(always)]
            || {
                for number in 0..self.layout.count() {
                    let ((first, width, square, below), rows) = (self.panel(number), self.layout.rows(number));
                    let (own, later) = z[first..].split_at_mut(width);
                    let end = first + width;
                    if width == 1 {
                        own[0] *= square[0];
                        rows.iter().zip(below).for_each(|(&row, entry)| later[row as usize - end] -= entry * own[0]);
                        continue;
                    }
                    for i in 0..width {
                        let row = &square[i * width..][..=i];
                        own[i] = (own[i] - inner(&row[..i], &own[..i])) * row[i];
                    }
                    for (k, &row) in rows.iter().enumerate() {
                        later[row as usize - end] -= inner(&below[k * width..][..width], own);
                    }
                }
            },
        );
    }

    /// z ← L⁻ᵀz.
    pub fn solve_transposed(self, z: &mut [f64]) {
        self.isa.run(
            #[inline(always)]
            || {
                for number in (0..self.layout.count()).rev() {
                    let ((first, width, square, below), rows) = (self.panel(number), self.layout.rows(number));
                    let (own, later) = z[first..].split_at_mut(width);
                    let end = first + width;
                    if width == 1 {
                        let terms = rows.iter().zip(below).map(|(&row, entry)| entry * later[row as usize - end]);
                        own[0] = terms.fold(own[0], |sum, term| sum - term) * square[0];
                        continue;
                    }
                    let (bands, rest) = rows.as_chunks::<4>();
                    for (k, band) in bands.iter().enumerate() {
                        let [a, b, c, d] = std::array::from_fn(|r| &below[(4 * k + r) * width..][..width]);
                        let [p, q, r, s] = band.map(|row| later[row as usize - end]);
                        for j in 0..width {
                            own[j] -= (a[j] * p + b[j] * q) + (c[j] * r + d[j] * s);
                        }
                    }
                    for (k, &row) in (4 * bands.len()..).zip(rest) {
                        subtract(own, later[row as usize - end], &below[k * width..]);
                    }
                    for i in (0..width).rev() {
                        let entry = own[i] * square[i * width + i];
                        own[i] = entry;
                        subtract(&mut own[..i], entry, &square[i * width..]);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn inner(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < NARROW {
        a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
    } else {
        dot(a, b)
    }
}

#[inline(always)]
fn subtract(from: &mut [f64], factor: f64, entries: &[f64]) {
    from.iter_mut().zip(entries).for_each(|(own, entry)| *own -= factor * entry);
}
