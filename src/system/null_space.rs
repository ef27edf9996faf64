//! Connected components on which the constant is a null vector, as in a Laplacian without a fixed
//! value. The loops see only the part of the gradient that x can change, and x keeps the mean that
//! it started with on each, so the result is a least-squares solution without drift.

use super::{
    accurate, components::components, dirichlet::DirichletRows, null_vectors::first_largest,
    rounding::Rounding, scan::row_sum,
};
use crate::kernel::{
    Buffer, Comm, CsrView, Engine, Groups, Labels, buffer, collected, scalar::ROUNDOFF,
    zeroed_buffer,
};

/// A shift of up to this many times the largest entry of x is no drift.
const MODEST_SHIFT: f64 = 3.0;

struct NullComponent {
    rows: f64,
    /// 1ᵀA1, where the rounding of the values keeps it from zero.
    entry_sum: f64,
    /// The mean that x is to have.
    mean: f64,
    /// The latest mean of the gradient.
    gradient_mean: f64,
}

pub(super) struct ConstantNullSpace {
    /// Each row's component, or none if it is grounded.
    labels: Labels,
    components: Buffer<NullComponent>,
    means: Buffer<f64>,
    /// For sums across ranks.
    scratch: Buffer<f64>,
    /// The first row of any, among those of all ranks.
    pub first_row: usize,
    /// The components of more than one row.
    pub coupled_count: usize,
    /// Whether rounding has turned a zero eigenvalue into a negative one.
    pub is_indefinite: bool,
}

impl ConstantNullSpace {
    /// All `n` rows as one component.
    pub fn whole(n: usize) -> Self {
        let mut components = buffer(1);
        components.push(NullComponent::new(n as f64, 0.0));
        Self::new(Labels::new(Comm::alone(), zeroed_buffer(n), 1), components)
    }

    /// `sums` receives what each floating row's sum has beyond the rounding of doubles.
    /// `shifts` is overwritten.
    pub fn find(
        engine: &mut Engine,
        (a, diagonal): (CsrView<'_>, &[f64]),
        rounding: Rounding,
        dirichlet: &DirichletRows,
        [sums, shifts]: [&mut [f64]; 2],
    ) -> Option<Self> {
        let (exact, allowed) = (Rounding::DOUBLE.imbalance(), rounding.imbalance());
        let work = (a.count(), a.values.len());
        engine.reduce(work, [sums, shifts], [], |rows, [sums, shifts]| {
            for ((i, entry), shift) in rows.zip(sums).zip(shifts) {
                (*entry, *shift) = match row_sum(a, i) {
                    (sum, size) if sum.abs() <= exact * size => {
                        (0.0, beyond_rounding(a, i, sum, diagonal[i]))
                    }
                    (sum, size) if sum.abs() <= allowed * size => (sum, f64::NAN),
                    _ => (f64::NAN, f64::NAN),
                };
            }
            []
        });
        // A kept column ties a row to a fixed one that has no entry for it in return.
        dirichlet
            .coupled_rows
            .iter()
            .for_each(|&i| sums[i as usize] = f64::NAN);
        let all = components(engine, a);
        let (totals, shifts) = (totals(&all, sums), totals(&all, shifts));
        let (mut null_space, mut numbers) = (0, collected(all.own(), |_| Groups::NONE));
        for ((number, &[rows, entry_sum, size]), &[_, shift, _]) in
            numbers.iter_mut().zip(&totals).zip(&shifts)
        {
            // Errors of rounding have both signs, while a small multiple of the identity, which
            // was added on purpose, has one.
            let is_shifted = shift > 0.0;
            if rows > 0.0 && entry_sum <= 0.5 * size && !is_shifted {
                (*number, null_space) = (null_space, null_space + 1);
            }
        }
        let labels = all.then(engine, &Labels::new(a.comm(), numbers, null_space as usize));
        if labels.total() == 0 {
            return None;
        }
        let totals = self::totals(&labels, sums);
        let components = collected(labels.count, |k| {
            NullComponent::new(totals[k][0], totals[k][1])
        });
        let is_singular = |i: usize| f64::from(labels.of[i] != Groups::NONE);
        Some(Self {
            first_row: first_largest(engine, (a.first(), a.count()), &is_singular),
            ..Self::new(labels, components)
        })
    }

    fn new(labels: Labels, components: Buffer<NullComponent>) -> Self {
        let own = &components[..labels.own()];
        let count = |is_so: fn(&&NullComponent) -> bool| {
            let count = own.iter().filter(is_so).count();
            labels
                .halo
                .as_ref()
                .map_or(count, |halo| halo.comm().total(count))
        };
        Self {
            first_row: 0,
            coupled_count: count(|component| component.rows > 1.0),
            is_indefinite: count(|component| component.entry_sum < 0.0) > 0,
            means: zeroed_buffer(components.len()),
            scratch: zeroed_buffer(labels.halo.as_ref().map_or(0, |halo| halo.sent.len())),
            labels,
            components,
        }
    }

    pub fn count(&self) -> usize {
        self.labels.total()
    }

    /// The norm of the latest gradient's part along the null vector of row `i`, if it has one.
    pub fn load_on(&self, i: usize) -> f64 {
        let component = self.components.get(self.labels.of[i] as usize);
        component.map_or(0.0, |own| own.gradient_mean.abs() * own.rows.sqrt())
    }

    /// Changes the `diagonal` so that the floating rows, which have these `sums`, sum to zero.
    pub fn zero_row_sums(&self, sums: &[f64], diagonal: &mut [f64]) {
        for ((entry, sum), &component) in diagonal.iter_mut().zip(sums).zip(&self.labels.of) {
            if component != Groups::NONE {
                *entry -= sum;
            }
        }
    }

    /// Takes the means of a starting point as those to keep.
    pub fn keep_means_of(&mut self, engine: &mut Engine, x: &[f64]) {
        self.measure(engine, x);
        for (component, &mean) in self.components.iter_mut().zip(&self.means) {
            component.mean = mean;
        }
    }

    /// Makes the means to keep those of the latest gradient, times −`step`.
    pub fn descend(&mut self, step: f64) {
        for component in &mut self.components {
            component.mean = -step * component.gradient_mean;
        }
    }

    /// Takes the drift out of `x`.
    pub fn restore_means(&mut self, engine: &mut Engine, x: &mut [f64]) {
        self.measure(engine, x);
        for (mean, component) in self.means.iter_mut().zip(&self.components) {
            *mean -= component.mean;
        }
        self.subtract_means(engine, x);
    }

    /// Takes the part that x cannot change out of a gradient, and returns that part's norm.
    pub fn deflate(&mut self, engine: &mut Engine, gradient: &mut [f64]) -> f64 {
        self.measure(engine, gradient);
        self.subtract_means(engine, gradient);
        for (mean, component) in self.means.iter_mut().zip(&mut self.components) {
            component.gradient_mean = *mean;
            *mean *= component.rows.sqrt();
        }
        engine.norm(&self.means[..self.labels.own()])
    }

    /// Where rounding has made A regular, some level meets all of b. Given the latest gradient and
    /// the `size` of x, this takes up such levels if they leave less than `tolerance` unmet
    /// without being a drift. It says whether it did.
    pub fn shift_to_meet_b(&mut self, comm: &Comm, size: f64, tolerance: f64) -> bool {
        let better_mean = |component: &NullComponent| {
            let mean =
                component.mean - component.gradient_mean * component.rows / component.entry_sum;
            (mean.abs() <= MODEST_SHIFT * size).then_some(mean)
        };
        let stuck = self.components[..self.labels.own()]
            .iter()
            .filter(|component| better_mean(component).is_none());
        let shares =
            stuck.map(|component| component.rows * (component.gradient_mean / tolerance).powi(2));
        let helps = tolerance > 0.0 && comm.sum([shares.sum()])[0] < 1.0;
        for component in self.components.iter_mut().filter(|_| helps) {
            component.mean = better_mean(component).unwrap_or(component.mean);
        }
        helps
    }

    fn measure(&mut self, engine: &mut Engine, vector: &[f64]) {
        engine.sum_by_group(&self.labels.of, vector, &mut self.means);
        if let Some(halo) = &self.labels.halo {
            halo.share_sums(&mut self.means, 1, &mut self.scratch);
        }
        for (mean, component) in self.means.iter_mut().zip(&self.components) {
            *mean /= component.rows;
        }
    }

    fn subtract_means(&self, engine: &mut Engine, vector: &mut [f64]) {
        engine.update([vector], |rows, [vector]| {
            for (entry, &component) in vector.iter_mut().zip(&self.labels.of[rows]) {
                *entry -= self.means.get(component as usize).unwrap_or(&0.0);
            }
        });
    }
}

impl NullComponent {
    fn new(rows: f64, entry_sum: f64) -> Self {
        Self {
            rows,
            entry_sum,
            mean: 0.0,
            gradient_mean: 0.0,
        }
    }
}

/// How far row `i`, whose plain `sum` is tiny, sums to more than a diagonal entry can be wrong that
/// was added up from the others. A strong smoother I + λDᵀD is definite by no more than that.
fn beyond_rounding(a: CsrView<'_>, i: usize, mut sum: f64, diagonal: f64) -> f64 {
    let values = a.row(i).1;
    let rounding = (2.0 + 0.5 * values.len() as f64) * ROUNDOFF * diagonal;
    if sum > 0.5 * rounding {
        sum = accurate::sum(0.0, values.iter().map(|&value| (value, 1.0)));
    }
    sum - rounding
}

/// For each label: its rows, and the sum and the size of their `sums`.
fn totals(labels: &Labels, mut sums: &[f64]) -> Buffer<[f64; 3]> {
    let mut totals: Buffer<[f64; 3]> = zeroed_buffer(labels.count);
    for run in labels.of.chunk_by(PartialEq::eq) {
        let own = sums.split_off(..run.len()).unwrap_or_default();
        if let Some(total) = totals.get_mut(run[0] as usize) {
            *total = own.iter().fold(*total, |[rows, entry_sum, size], sum| {
                [rows + 1.0, entry_sum + sum, size + sum.abs()]
            });
        }
    }
    if let Some(halo) = &labels.halo {
        halo.share_sums(
            totals.as_flattened_mut(),
            3,
            &mut zeroed_buffer(3 * halo.sent.len()),
        );
    }
    totals
}
