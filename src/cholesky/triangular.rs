//! The triangular solves with L and Lᵀ, on vectors in the order of the factor.

use std::{array, ops::Range, sync::Arc};

use super::{solve_schedule::SolveSchedule, symbolic::Symbolic};
use crate::kernel::{Buffer, Engine, scalar::dot, zeroed_buffer};

/// Below this panel width, vector instructions gain nothing.
const NARROW: usize = 8;

pub(super) struct LowerFactor {
    pub symbolic: Arc<Symbolic>,
    pub values: Buffer<f64>,
    schedule: SolveSchedule,
}

/// The part of a vector that one subtree works on: its `own` entries from column `first` on, and
/// `beyond` them a separate entry for each column above the subtrees.
struct VectorWindow<'a, Beyond> {
    first: usize,
    own: &'a mut [f64],
    places: &'a [u32],
    beyond: Beyond,
}

impl LowerFactor {
    pub fn new(symbolic: Arc<Symbolic>, values: Buffer<f64>) -> Self {
        Self {
            schedule: SolveSchedule::new(&symbolic),
            symbolic,
            values,
        }
    }

    /// L⁻ᵀeⱼ for j = `column`, which is a multiple of that pivot's direction.
    pub fn direction(&mut self, engine: &mut Engine, column: usize) -> Buffer<f64> {
        let mut direction = zeroed_buffer(self.symbolic.unknowns.len());
        direction[column] = 1.0;
        self.solve_transposed(engine, &mut direction);
        direction
    }

    /// z ← L⁻¹z.
    pub fn solve(&mut self, engine: &mut Engine, z: &mut [f64]) {
        let (panels, isa) = (Panels(&self.symbolic, &self.values), engine.isa());
        let SolveSchedule {
            panels: runs,
            columns,
            top,
            places,
            partial_sums,
        } = &mut self.schedule;
        let places = &**places;
        engine.update_pieces((z, columns), partial_sums, |subtree, own, beyond| {
            beyond.fill(0.0);
            let window = VectorWindow {
                first: columns[subtree].start,
                own,
                places,
                beyond,
            };
            isa.run(
                #[inline(always)]
                || panels.forward(runs[subtree].clone(), window),
            );
        });
        for sums in partial_sums.chunks(top.len().max(1)) {
            top.iter()
                .zip(sums)
                .for_each(|(&column, entry)| z[column as usize] += entry);
        }
        for run in gaps(runs, self.symbolic.count()) {
            let window = VectorWindow {
                first: 0,
                own: z,
                places,
                beyond: &mut [][..],
            };
            isa.run(
                #[inline(always)]
                || panels.forward(run, window),
            );
        }
    }

    /// z ← L⁻ᵀz.
    pub fn solve_transposed(&mut self, engine: &mut Engine, z: &mut [f64]) {
        let (panels, isa) = (Panels(&self.symbolic, &self.values), engine.isa());
        let SolveSchedule {
            panels: runs,
            columns,
            top,
            places,
            partial_sums,
        } = &mut self.schedule;
        let places = &**places;
        for run in gaps(runs, self.symbolic.count()).rev() {
            let window = VectorWindow {
                first: 0,
                own: z,
                places,
                beyond: &[][..],
            };
            isa.run(
                #[inline(always)]
                || panels.backward(run, window),
            );
        }
        partial_sums
            .iter_mut()
            .zip(&*top)
            .for_each(|(entry, &column)| *entry = z[column as usize]);
        let beyond = &**partial_sums;
        engine.update_pieces((z, columns), &mut [], |subtree, own, _| {
            let window = VectorWindow {
                first: columns[subtree].start,
                own,
                places,
                beyond,
            };
            isa.run(
                #[inline(always)]
                || panels.backward(runs[subtree].clone(), window),
            );
        });
    }
}

/// The panels before, between and after these `runs`.
fn gaps(runs: &[Range<usize>], count: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..=runs.len()).map(move |k| {
        runs[..k].last().map_or(0, |run| run.end)..runs.get(k).map_or(count, |run| run.start)
    })
}

#[derive(Clone, Copy)]
struct Panels<'a>(&'a Symbolic, &'a [f64]);

impl<'a> Panels<'a> {
    /// Returns a panel's end column, width, diagonal block, entries below that block, and their
    /// rows.
    #[inline(always)]
    fn get(self, number: usize) -> (usize, usize, &'a [f64], &'a [f64], &'a [u32]) {
        let (Self(symbolic, values), panel) = (self, self.0.panels[number]);
        let width = panel.width as usize;
        let (square, below) = values[symbolic.values(number..number + 1)].split_at(width * width);
        (
            panel.first_column as usize + width,
            width,
            square,
            below,
            symbolic.rows(number),
        )
    }

    #[inline(always)]
    fn forward(self, run: Range<usize>, window: VectorWindow<'_, &mut [f64]>) {
        for number in run {
            let (end, width, square, below, rows) = self.get(number);
            let (own, later) = window.own[end - width - window.first..].split_at_mut(width);
            let mut subtract = |row: u32, term: f64| match later.get_mut(row as usize - end) {
                Some(entry) => *entry -= term,
                None => window.beyond[window.places[row as usize] as usize] -= term,
            };
            if width == 1 {
                own[0] *= square[0];
                rows.iter()
                    .zip(below)
                    .for_each(|(&row, entry)| subtract(row, entry * own[0]));
                continue;
            }
            for i in 0..width {
                let row = &square[i * width..][..=i];
                own[i] = (own[i] - inner(&row[..i], &own[..i])) * row[i];
            }
            for (k, &row) in rows.iter().enumerate() {
                subtract(row, inner(&below[k * width..][..width], own));
            }
        }
    }

    #[inline(always)]
    fn backward(self, run: Range<usize>, window: VectorWindow<'_, &[f64]>) {
        for number in run.rev() {
            let (end, width, square, below, rows) = self.get(number);
            let (own, later) = window.own[end - width - window.first..].split_at_mut(width);
            let solved = |row: u32| match later.get(row as usize - end) {
                Some(&entry) => entry,
                None => window.beyond[window.places[row as usize] as usize],
            };
            if width == 1 {
                let terms = rows
                    .iter()
                    .zip(below)
                    .map(|(&row, entry)| entry * solved(row));
                own[0] = terms.fold(own[0], |sum, term| sum - term) * square[0];
                continue;
            }
            let (bands, rest) = rows.as_chunks::<4>();
            for (k, band) in bands.iter().enumerate() {
                let [a, b, c, d] = array::from_fn(|r| &below[(4 * k + r) * width..][..width]);
                let [p, q, r, s] = array::from_fn(|r| solved(band[r]));
                for j in 0..width {
                    own[j] -= (a[j] * p + b[j] * q) + (c[j] * r + d[j] * s);
                }
            }
            for (k, &row) in (4 * bands.len()..).zip(rest) {
                subtract_multiple(own, solved(row), &below[k * width..]);
            }
            for i in (0..width).rev() {
                let entry = own[i] * square[i * width + i];
                own[i] = entry;
                subtract_multiple(&mut own[..i], entry, &square[i * width..]);
            }
        }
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
fn subtract_multiple(from: &mut [f64], factor: f64, entries: &[f64]) {
    from.iter_mut()
        .zip(entries)
        .for_each(|(own, entry)| *own -= factor * entry);
}
