//! Connected components on which the constant is a null vector, as in a Laplacian without a fixed
//! value. The loops see only the part of the gradient that x can change, and x keeps the mean that
//! it started with on each, so the result is a least-squares solution without drift.

use super::{
    rounding::Rounding,
    survey::{couplings, is_balanced, is_root},
};
use crate::kernel::{Buffer, Engine, Rows, buffer, checkpoint_at, zeroed_buffer};

/// The component of a row that does not float.
const GROUNDED: u32 = u32::MAX;
const UNSEEN: u32 = u32::MAX - 1;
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

    pub fn find(a: Rows<'_>, rounding: Rounding) -> Option<Self> {
        let (mut of, mut components) = (buffer(a.count()), buffer(0));
        of.resize(a.count(), UNSEEN);
        let mut search = Search {
            a,
            imbalance: rounding.imbalance(),
            found: buffer(0),
            open: buffer(0),
        };
        for root in 0..a.count() {
            checkpoint_at(root);
            if of[root] != UNSEEN || !is_root(a, root) {
                continue;
            }
            let is_closed = search.run(root, &mut of, components.len() as u32);
            let leak = is_closed
                .then(|| leak(a, &search.found, rounding))
                .flatten();
            match leak {
                Some(leak) => components.push(Component::new(search.found.len(), leak)),
                None => search.found.iter().for_each(|&i| of[i as usize] = GROUNDED),
            }
        }
        (!components.is_empty()).then(|| Self::new(of, components))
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

    /// Whether rounding has turned a zero eigenvalue into a negative one.
    pub fn is_indefinite(&self) -> bool {
        self.components.iter().any(|component| component.leak < 0.0)
    }

    /// Changes the `diagonal` so that the floating rows sum to zero.
    pub fn balance(&self, a: Rows<'_>, diagonal: &mut [f64]) {
        for (i, entry) in diagonal.iter_mut().enumerate() {
            checkpoint_at(i);
            if (self.of[i] as usize) < self.count() {
                *entry -= a.row(i).1.iter().sum::<f64>();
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

/// A search in depth, which soon meets a grounded row if there is one.
struct Search<'a> {
    a: Rows<'a>,
    imbalance: f64,
    found: Buffer<u32>,
    open: Buffer<u32>,
}

impl Search<'_> {
    /// Gives the rows that it finds this `number`, and says whether they are a whole component of
    /// balanced rows. Roots come in ascending order, so a row before this one does not float.
    fn run(&mut self, root: usize, of: &mut [u32], number: u32) -> bool {
        of[root] = number;
        for list in [&mut self.found, &mut self.open] {
            list.clear();
            list.push(root as u32);
        }
        while let Some(i) = self.open.pop() {
            checkpoint_at(self.found.len() - self.open.len());
            if !is_balanced(self.a, i as usize, self.imbalance) {
                return false;
            }
            for (j, _) in couplings(self.a, i as usize) {
                if of[j] == UNSEEN && j > root {
                    of[j] = number;
                    self.found.push(j as u32);
                    self.open.push(j as u32);
                } else if of[j] != number {
                    return false;
                }
            }
        }
        true
    }
}

/// The sum of a component's entries, if it is rounding. Errors of rounding have both signs, while
/// a small multiple of the identity, which was added on purpose, has one.
fn leak(a: Rows<'_>, rows: &[u32], rounding: Rounding) -> Option<f64> {
    let exact = Rounding::DOUBLE.imbalance();
    let rows = rows.iter().enumerate().map(|(turn, &i)| {
        checkpoint_at(turn + 1);
        i as usize
    });
    if !rounding.shows() || rows.clone().all(|i| is_balanced(a, i, exact)) {
        return Some(0.0);
    }
    let sums = rows.map(|i| a.row(i).1.iter().sum::<f64>());
    let (leak, size) = sums.fold((0.0, 0.0), |(leak, size), sum| {
        (leak + sum, size + sum.abs())
    });
    (leak <= 0.5 * size).then_some(leak)
}
