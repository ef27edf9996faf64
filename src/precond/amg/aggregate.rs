//! Groups strongly coupled unknowns, and interpolates from the groups.

use crate::{
    kernel::{Engine, Vector},
    precond::ScaledMatrix,
    sparse::Sparse,
};

/// A coupling is strong if it is negative and at least this share of its row's strongest.
const STRONG: f64 = 0.25;
/// A row whose negative couplings add up to less is left to the smoother.
const DOMINANT: f64 = 0.1;
/// The most entries in a row of the prolongation. It bounds the fill of the coarse matrix.
const MAX_WEIGHTS: usize = 4;

const NONE: u32 = u32::MAX;

/// Tells the strong couplings of Â from the weak.
pub(super) struct Strength<'a> {
    a: ScaledMatrix<'a>,
    /// For each row, the least −aᵢⱼsⱼ that is strong.
    thresholds: Vector,
    /// The field of each unknown, or nothing if there is only one.
    fields: &'a [u8],
}

impl<'a> Strength<'a> {
    pub fn new(engine: &mut Engine, a: ScaledMatrix<'a>, fields: &'a [u8]) -> Self {
        let mut thresholds = Vector::zeros(a.rows.count());
        let shape = (a.rows.count(), a.rows.values.len());

        _ = engine.tiles(shape, [&mut thresholds], |rows, [thresholds]| {
            for (i, threshold) in rows.zip(thresholds) {
                let (mut strongest, mut sum) = (0.0, 0.0);
                for (j, value) in within_field(a, fields, i) {
                    let coupling = -value * a.factors[j];
                    strongest = if coupling > strongest {
                        coupling
                    } else {
                        strongest
                    };
                    sum += if coupling > 0.0 { coupling } else { 0.0 };
                }
                *threshold = if sum * a.factors[i] > DOMINANT {
                    STRONG * strongest
                } else {
                    f64::INFINITY
                };
            }
            []
        });
        Self {
            a,
            thresholds,
            fields,
        }
    }

    /// The strong neighbours of `i`, each with −aᵢⱼ.
    #[inline]
    fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (threshold, factors) = (self.thresholds[i], self.a.factors);
        let couplings = within_field(self.a, self.fields, i).map(|(j, value)| (j, -value));
        couplings.filter(move |&(j, coupling)| coupling * factors[j] >= threshold)
    }
}

/// The entries of row `i` that couple it to its own field.
#[inline(always)]
fn within_field<'a>(
    a: ScaledMatrix<'a>,
    fields: &'a [u8],
    i: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    let own = fields.get(i).copied();
    a.rows
        .entries(i)
        .filter(move |&(j, _)| own.is_none_or(|own| fields[j] == own))
}

#[derive(Clone)]
pub(super) struct Aggregates {
    /// Each unknown's aggregate, or `NONE`.
    of: Vec<u32>,
    pub count: usize,
}

impl Aggregates {
    pub fn new(engine: &mut Engine, strength: &Strength<'_>) -> Self {
        let a = strength.a;
        // An unknown whose neighbours are all free founds an aggregate with them. This one pass is
        // serial: in order, it gives compact aggregates that do not depend on the threads.
        let (mut cores, mut count) = (vec![NONE; a.rows.count()], 0);
        for i in 0..cores.len() {
            if cores[i] == NONE
                && strength.thresholds[i].is_finite()
                && strength.neighbours(i).all(|(j, _)| cores[j] == NONE)
            {
                cores[i] = count;
                strength.neighbours(i).for_each(|(j, _)| cores[j] = count);
                count += 1;
            }
        }
        // The others join the aggregate of their strongest neighbour that has one.
        let join = |i: usize| {
            let placed = strength.neighbours(i).filter(|&(j, _)| cores[j] != NONE);
            let strongest = placed.reduce(|best, next| if next.1 > best.1 { next } else { best });
            strongest.map_or(NONE, |(j, _)| cores[j])
        };
        let parts = engine.map_rows(a.rows.starts, |rows| {
            rows.map(|i| if cores[i] == NONE { join(i) } else { cores[i] })
                .collect::<Vec<_>>()
        });
        Self {
            of: parts.concat(),
            count: count as usize,
        }
    }

    /// The field of each aggregate, given those of the unknowns.
    pub fn fields(&self, fine: &[u8]) -> Vec<u8> {
        let mut fields = vec![0; if fine.is_empty() { 0 } else { self.count }];
        for (&aggregate, &field) in self.of.iter().zip(fine).filter(|(of, _)| **of != NONE) {
            fields[aggregate as usize] = field;
        }
        fields
    }

    /// The indicators of the aggregates after one Jacobi step of this `weight` on the strong
    /// couplings. Where a row of A sums to zero, its weights sum to one.
    pub fn prolongation(
        &self,
        engine: &mut Engine,
        strength: &Strength<'_>,
        weight: f64,
    ) -> Sparse {
        let a = strength.a.rows;

        Sparse::from_parts(engine.map_rows(a.starts, |rows| {
            let mut part = Sparse::with_capacity(self.count, rows.len(), MAX_WEIGHTS * rows.len());
            let mut row = Vec::new();
            for i in rows {
                row.clear();
                if self.of[i] != NONE {
                    self.smoothed_row(strength, i, weight, &mut row);
                    keep_largest(&mut row, MAX_WEIGHTS);
                }
                part.push_row(row.iter().copied());
            }
            part
        }))
    }

    #[inline]
    fn smoothed_row(
        &self,
        strength: &Strength<'_>,
        i: usize,
        weight: f64,
        row: &mut Vec<(usize, f64)>,
    ) {
        /// Bounds the search below in a dense row, whose further neighbours count as its own.
        const MAX_DISTINCT: usize = 32;
        row.push((self.of[i] as usize, 0.0));
        // The diagonal, with the weak couplings lumped into it.
        let mut diagonal = within_field(strength.a, strength.fields, i)
            .map(|(_, value)| value)
            .sum::<f64>()
            .max(0.0);
        for (j, coupling) in strength.neighbours(i) {
            diagonal += coupling;
            let aggregate = self.of[j] as usize;
            match row.iter().position(|entry| entry.0 == aggregate) {
                Some(k) => row[k].1 += coupling,
                None if self.of[j] == NONE => {}
                None if row.len() < MAX_DISTINCT => row.push((aggregate, coupling)),
                None => row[0].1 += coupling,
            }
        }
        if weight == 0.0 || diagonal == 0.0 {
            row.truncate(1);
            row[0].1 = 1.0;
        } else {
            let scale = weight / diagonal;
            row.iter_mut().for_each(|entry| entry.1 *= scale);
            row[0].1 += 1.0 - weight;
        }
    }
}

/// Keeps the largest weights, scaled to the same sum, in ascending order of their columns.
#[inline]
fn keep_largest(row: &mut Vec<(usize, f64)>, most: usize) {
    if row.len() > most {
        let sum = |row: &[(usize, f64)]| row.iter().map(|entry| entry.1).sum::<f64>();
        // The unknown's own aggregate comes first, and stays.
        row[1..].sort_by(|p, q| q.1.total_cmp(&p.1));
        let scale = sum(row) / sum(&row[..most]);
        row.truncate(most);
        row.iter_mut().for_each(|entry| entry.1 *= scale);
    }
    row.sort_unstable_by_key(|entry| entry.0);
}
