//! Connected components on which the constant is a null vector, as in a Laplacian without a fixed
//! value. The loops see only the part of the gradient that x can change, and x keeps the mean that
//! it started with on each, so the result is a least-squares solution without drift.

use super::{fixed::Fixed, rounding::Rounding, survey::balance};
use crate::kernel::{
    Buffer, Engine, Rows, buffer, checkpoint_at, collected, forest::find_root, zeroed_buffer,
};

/// The component of a row that does not float.
const GROUNDED: u32 = u32::MAX;
/// A shift of up to this many times the largest entry of x is no drift.
const MODEST_SHIFT: f64 = 3.0;

struct Component {
    rows: f64,
    /// 1ᵀA1, where the rounding of the values keeps it from zero.
    leak: f64,
    /// The mean that x is to have.
    level: f64,
    /// The latest mean of the gradient.
    excess: f64,
}

pub(super) struct Floating {
    /// Each row's component. The grounded rows have a number past the last.
    of: Buffer<u32>,
    components: Buffer<Component>,
    means: Buffer<f64>,
}

impl Floating {
    /// All `n` rows as one component.
    pub fn whole(n: usize) -> Self {
        let mut components = buffer(1);
        components.push(Component::new(n, 0.0));
        Self::new(zeroed_buffer(n), components)
    }

    /// `sums` receives what each floating row's sum has beyond the rounding of doubles.
    pub fn find(
        engine: &mut Engine,
        a: Rows<'_>,
        rounding: Rounding,
        fixed: &Fixed,
        sums: &mut [f64],
    ) -> Option<Self> {
        let (exact, allowed) = (Rounding::DOUBLE.imbalance(), rounding.imbalance());
        engine.reduce((a.count(), a.values.len()), [sums], [], |rows, [sums]| {
            for (i, entry) in rows.zip(sums) {
                *entry = match balance(a, i) {
                    (sum, size) if sum.abs() <= exact * size => 0.0,
                    (sum, size) if sum.abs() <= allowed * size => sum,
                    _ => f64::NAN,
                };
            }
            []
        });
        // A kept column ties a row to a fixed one that has no entry for it in return.
        fixed.tied.iter().for_each(|&i| sums[i as usize] = f64::NAN);
        let (mut of, count) = components(a);
        // For each component: its rows, and the sum and the size of their sums.
        let mut totals: Buffer<[f64; 3]> = zeroed_buffer(count);
        let mut rest = &*sums;
        for run in of.chunk_by(PartialEq::eq) {
            let (own, total) = (rest.split_off(..run.len())?, &mut totals[run[0] as usize]);
            *total = own.iter().fold(*total, |[rows, leak, size], sum| {
                [rows + 1.0, leak + sum, size + sum.abs()]
            });
        }
        let mut floating = buffer(0);
        let numbers = collected(count, |component| {
            // Errors of rounding have both signs, while a small multiple of the identity, which
            // was added on purpose, has one.
            let [rows, leak, size] = totals[component];
            if leak <= 0.5 * size {
                floating.push(Component::new(rows as usize, leak));
                floating.len() as u32 - 1
            } else {
                GROUNDED
            }
        });
        of.iter_mut()
            .for_each(|component| *component = numbers[*component as usize]);
        (!floating.is_empty()).then(|| Self::new(of, floating))
    }

    fn new(of: Buffer<u32>, components: Buffer<Component>) -> Self {
        Self {
            of,
            means: zeroed_buffer(components.len()),
            components,
        }
    }

    pub fn count(&self) -> usize {
        self.components.len()
    }

    /// Those of more than one row.
    pub fn coupled_count(&self) -> usize {
        self.components
            .iter()
            .filter(|component| component.rows > 1.0)
            .count()
    }

    /// Whether rounding has turned a zero eigenvalue into a negative one.
    pub fn is_indefinite(&self) -> bool {
        self.components.iter().any(|component| component.leak < 0.0)
    }

    /// Changes the `diagonal` so that the floating rows, which have these `sums`, sum to zero.
    pub fn balance(&self, sums: &[f64], diagonal: &mut [f64]) {
        for ((entry, sum), &component) in diagonal.iter_mut().zip(sums).zip(&self.of) {
            if component != GROUNDED {
                *entry -= sum;
            }
        }
    }

    /// Takes the means of a starting point as those to keep.
    pub fn anchor(&mut self, engine: &mut Engine, x: &[f64]) {
        self.measure(engine, x);
        for (component, &mean) in self.components.iter_mut().zip(&self.means) {
            component.level = mean;
        }
    }

    /// Takes the drift out of `x`.
    pub fn level(&mut self, engine: &mut Engine, x: &mut [f64]) {
        self.measure(engine, x);
        for (mean, component) in self.means.iter_mut().zip(&self.components) {
            *mean -= component.level;
        }
        self.subtract_means(engine, x);
    }

    /// Takes the part that x cannot change out of a gradient, and returns that part's norm.
    pub fn deflate(&mut self, engine: &mut Engine, gradient: &mut [f64]) -> f64 {
        self.measure(engine, gradient);
        self.subtract_means(engine, gradient);
        for (mean, component) in self.means.iter_mut().zip(&mut self.components) {
            component.excess = *mean;
            *mean *= component.rows.sqrt();
        }
        engine.norm(&self.means)
    }

    /// Where rounding has made A regular, some level meets all of b. Given the latest gradient and
    /// the `size` of x, this takes up such levels if they leave less than `tolerance` unmet
    /// without being a drift. It says whether it did.
    pub fn use_leaks(&mut self, size: f64, tolerance: f64) -> bool {
        let better_level = |component: &Component| {
            let level = component.level - component.excess * component.rows / component.leak;
            (level.abs() <= MODEST_SHIFT * size).then_some(level)
        };
        let stuck = self
            .components
            .iter()
            .filter(|component| better_level(component).is_none());
        let shares = stuck.map(|component| component.rows * (component.excess / tolerance).powi(2));
        let helps = tolerance > 0.0 && shares.sum::<f64>() < 1.0;
        for component in self.components.iter_mut().filter(|_| helps) {
            component.level = better_level(component).unwrap_or(component.level);
        }
        helps
    }

    fn measure(&mut self, engine: &mut Engine, vector: &[f64]) {
        engine.sum_by_group(&self.of, vector, &mut self.means);
        for (mean, component) in self.means.iter_mut().zip(&self.components) {
            *mean /= component.rows;
        }
    }

    fn subtract_means(&self, engine: &mut Engine, vector: &mut [f64]) {
        engine.update([vector], |rows, [vector]| {
            for (entry, &component) in vector.iter_mut().zip(&self.of[rows]) {
                *entry -= self.means.get(component as usize).unwrap_or(&0.0);
            }
        });
    }
}

impl Component {
    fn new(rows: usize, leak: f64) -> Self {
        Self {
            rows: rows as f64,
            leak,
            level: 0.0,
            excess: 0.0,
        }
    }
}

/// Each row's connected component, and their number.
fn components(a: Rows<'_>) -> (Buffer<u32>, usize) {
    // Each row points to an earlier one of its component, or to itself.
    let mut links: Buffer<u32> = zeroed_buffer(a.count());
    for i in 0..a.count() {
        checkpoint_at(i);
        let mut root = i as u32;
        links[i] = root;
        for (j, value) in a.entries(i).take_while(|&(j, _)| j < i) {
            if links[j] != root && value != 0.0 {
                let other = find_root(&mut links, j) as u32;
                let (low, high) = (root.min(other), root.max(other));
                (links[high as usize], root) = (low, low);
            }
        }
        links[i] = root;
    }
    let mut count = 0;
    for i in 0..links.len() {
        let link = links[i] as usize;
        links[i] = if link == i { count } else { links[link] };
        count += u32::from(link == i);
    }
    (links, count as usize)
}
