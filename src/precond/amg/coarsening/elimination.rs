//! Exact elimination of an independent set F of unknowns with at most three neighbours:
//!
//! ```text
//! P = [−A_FF⁻¹·A_FC; I],    PᵀAP = A_CC − A_CF·A_FF⁻¹·A_FC
//! ```
//!
//! A_FF is diagonal. The neighbours gain no more entries than they lose, and repeated elimination
//! removes a tree altogether.
//!
//! Source: Livne and Brandt, "Lean algebraic multigrid (LAMG): fast graph Laplacian linear solver",
//! SIAM J. Sci. Comput. 34 (2012).

use super::{Coarsening, Level};
use crate::kernel::{
    Buffer, Csr, CsrView, Engine, Groups, Labels, buffer, collected, scalar::noise,
};

/// The most entries in an eliminated row, including the diagonal.
const SHORT: usize = 4;
/// Elimination is worth a level only if it removes this share of the unknowns, and short rows hold
/// this share of the entries.
const WORTHWHILE: f64 = 0.3;
/// The number of rows from which the share of short rows is estimated.
const SAMPLES: usize = 200;

/// For each unknown, whether it is in F. No two unknowns of F are neighbours.
pub(in super::super) struct Eliminated(pub Buffer<bool>);

impl Eliminated {
    /// Chooses F. None if it would be too small.
    pub fn choose(engine: &mut Engine, level: Level<'_>) -> Option<Self> {
        let (a, n) = (level.rows, level.rows.count());
        if !has_many_short_rows(a) {
            return None;
        }
        let length = |i: usize| a.row(i).0.len();
        let is_candidate = |i: usize| {
            let is_inner = || a.row(i).0.last().is_none_or(|&j| (j as usize) < n);
            i < n && length(i) <= SHORT && is_inner() && level.takes_part(i)
        };
        // Of two neighbours, the one with the shorter row is eliminated. A hash breaks ties.
        let priority = |i: usize| (length(i), noise(i), i);
        let chosen = engine.collect(n, a.values.len(), |i| {
            let yields_to = |(j, _)| is_candidate(j) && priority(j) < priority(i);
            is_candidate(i) && !a.entries(i).any(yields_to)
        });
        let count = chosen.iter().filter(|&&is_chosen| is_chosen).count();
        (a.comm().total(count) as f64 >= WORTHWHILE * a.total() as f64).then_some(Self(chosen))
    }
}

/// Whether short rows hold enough of the entries, estimated from a sample.
pub(crate) fn has_many_short_rows(a: CsrView<'_>) -> bool {
    let lengths = a.sample(SAMPLES).map(|i| a.row(i).0.len());
    let short = lengths.filter(|&len| len <= SHORT).sum::<usize>() * a.count() / SAMPLES;
    let [short, entries] = a.comm().sum([short as f64, a.values.len() as f64]);
    short >= WORTHWHILE * entries
}

/// The coarse matrix is the Schur complement.
pub(in super::super) fn coarsen(
    engine: &mut Engine,
    level: Level<'_>,
    Eliminated(eliminated): &Eliminated,
) -> Option<Coarsening> {
    let (a, mut count) = (level.rows, 0);
    let numbers = collected(a.count(), |i| {
        let stays = !eliminated[i] && level.takes_part(i);
        count += u32::from(stays);
        if stays { count - 1 } else { Groups::NONE }
    });
    let (count, halo) = (
        count as usize,
        Labels::new(a.comm(), buffer(0), count as usize).halo,
    );
    let parts = engine.map_rows(a.starts, |rows| {
        let mut part = Csr::with_capacity(count, rows.len(), 2 * rows.len());
        for i in rows {
            let kept = |(j, weight): (usize, f64)| {
                (numbers[j] != Groups::NONE).then_some((numbers[j] as usize, weight))
            };
            if eliminated[i] {
                let diagonal = a.get(i, i);
                let weights = a.entries(i).map(|(j, value)| (j, -value / diagonal));
                part.push_row(weights.filter_map(kept));
            } else {
                part.push_row(kept((i, 1.0)));
            }
        }
        part
    });
    let prolongation = Csr::from_parts(engine, parts);
    Coarsening::galerkin(engine, a, (prolongation, halo), f64::INFINITY)
}
