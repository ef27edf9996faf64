//! Strength of connection. Unknown i depends strongly on j if
//!
//! ```text
//! −aᵢⱼ ≥ θ · max_k(−aᵢₖ)
//! ```
//!
//! The relation is not symmetric: i may depend on j although it hardly matters to j. Requiring it
//! in both directions keeps clusters apart where the coefficients are rough.
//!
//! Source: Ruge and Stüben, "Algebraic multigrid", in *Multigrid Methods* (SIAM, 1987).

use std::hint::select_unpredictable as select;

use crate::kernel::{Buffer, CsrView, Engine, Groups};

/// A row is left to the smoother if its negative entries add up to less than this share of its
/// positive ones, including the diagonal.
const DOMINANT: f64 = 0.1;

pub(super) struct Strength<'a> {
    pub rows: CsrView<'a>,
    /// For each row and ghost, the least −aᵢⱼ that is strong, or infinity if the row has no strong
    /// coupling.
    pub thresholds: Buffer<f64>,
}

impl<'a> Strength<'a> {
    /// `share` is the threshold θ.
    pub fn new(
        engine: &mut Engine,
        rows: CsrView<'a>,
        share: f64,
        takes_part: impl Fn(usize) -> bool + Sync,
    ) -> Self {
        let mut thresholds = engine.collect(rows.column_count, rows.values.len(), |i| {
            if i >= rows.count() {
                return 0.0;
            }
            let (mut least, mut negative, mut sum) = (0.0, 0.0, 0.0);
            for &value in rows.row(i).1 {
                least = if value < least { value } else { least };
                negative -= if value < 0.0 { value } else { 0.0 };
                sum += value;
            }
            if negative > DOMINANT * (sum + negative) && share * least < 0.0 && takes_part(i) {
                -share * least
            } else {
                f64::INFINITY
            }
        });
        rows.halo.inspect(|halo| halo.refresh(&mut thresholds, 1));
        Self { rows, thresholds }
    }

    /// The neighbours on which `i` depends, each with −aᵢⱼ.
    #[inline(always)]
    pub fn of(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let threshold = self.thresholds[i];
        let couplings = self.rows.entries(i).map(|(j, value)| (j, -value));
        couplings.filter(move |&(_, coupling)| coupling >= threshold)
    }

    /// Each neighbour of `i`, and whether they depend on each other.
    #[inline(always)]
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = (usize, bool)> {
        let own = self.thresholds[i];
        self.rows
            .entries(i)
            .map(move |(j, value)| (j, (-value >= own) & (-value >= self.thresholds[j])))
    }

    /// The neighbours with which `i` has a mutually strong coupling.
    #[inline(always)]
    pub fn mutual(&self, i: usize) -> impl Iterator<Item = usize> {
        self.neighbours(i)
            .filter_map(|(j, is_mutual)| is_mutual.then_some(j))
    }

    /// The neighbour whose aggregate `i` should join: the strongest one in a core if `i` depends on
    /// it, and otherwise the strongest of all.
    #[inline]
    pub fn attachment(&self, i: usize, is_in_core: impl Fn(usize) -> bool) -> u32 {
        let (mut strongest, mut in_core) = ((0.0, Groups::NONE), (0.0, Groups::NONE));
        for (j, value) in self.rows.entries(i) {
            let coupling = -value;
            strongest = select(coupling > strongest.0, (coupling, j as u32), strongest);
            let is_better = (coupling > in_core.0) & is_in_core(j);
            in_core = select(is_better, (coupling, j as u32), in_core);
        }
        let threshold = self.thresholds[i];
        let choice = [in_core, strongest]
            .into_iter()
            .find(|best| best.0 >= threshold);
        choice.map_or(Groups::NONE, |best| best.1)
    }
}
