//! The known null space: the constant on each connected component whose rows sum to zero, as in a
//! Laplacian with only Neumann conditions.
//!
//! The mean of the gradient on each such component is projected out, and x keeps the mean that it
//! started with. So the result is a least-squares solution, and it does not drift.

use super::{
    accurate, components::components, dirichlet::DirichletRows, null_vectors::first_largest,
    rounding::Rounding, scan::row_sum,
};
use crate::kernel::{
    Buffer, Comm, CsrView, Engine, Groups, Labels, buffer, collected, scalar::ROUNDOFF,
    zeroed_buffer,
};

/// A constant of up to this many times the largest entry of x may be added to x without counting as
/// drift.
const MODEST_SHIFT: f64 = 3.0;

struct NullComponent {
    rows: f64,
    /// The sum 1ᵀA1 of its entries, which is not zero if A's values were rounded.
    entry_sum: f64,
    /// The mean that x is to have.
    mean: f64,
    /// The latest mean of the gradient.
    gradient_mean: f64,
}

pub(super) struct ConstantNullSpace {
    /// Each row's component, or none if its component has no constant null vector.
    labels: Labels,
    components: Buffer<NullComponent>,
    means: Buffer<f64>,
    /// Work space for sums under MPI.
    scratch: Buffer<f64>,
    /// The global number of the first row that belongs to such a component.
    pub first_row: usize,
    /// The number of components with more than one row.
    pub coupled_count: usize,
    /// Whether rounding has turned a zero eigenvalue into a negative one.
    pub is_indefinite: bool,
}

impl ConstantNullSpace {
    /// The constant on all `n` rows, for an operator.
    pub fn whole(n: usize) -> Self {
        let mut components = buffer(1);
        components.push(NullComponent::new(n as f64, 0.0));
        Self::new(Labels::new(Comm::alone(), zeroed_buffer(n), 1), components)
    }

    /// Finds the components whose rows sum to zero within the `rounding`. `sums` receives each such
    /// row's sum, or 0 if that is only the rounding of doubles. `shifts` is overwritten.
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
        // A row that is coupled to a Dirichlet row is held by it, even if its own entries sum to
        // zero.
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
            // Rounding errors have both signs. If nearly all row sums are positive, a small
            // multiple of the identity was added on purpose, and the component is definite.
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

    /// Subtracts the `sums` from the `diagonal` on these components, so that their rows sum to zero
    /// exactly.
    pub fn zero_row_sums(&self, sums: &[f64], diagonal: &mut [f64]) {
        for ((entry, sum), &component) in diagonal.iter_mut().zip(sums).zip(&self.labels.of) {
            if component != Groups::NONE {
                *entry -= sum;
            }
        }
    }

    /// Records the means of a starting point, which later iterates will keep.
    pub fn keep_means_of(&mut self, engine: &mut Engine, x: &[f64]) {
        self.measure(engine, x);
        for (component, &mean) in self.components.iter_mut().zip(&self.means) {
            component.mean = mean;
        }
    }

    /// Sets the means that x will keep to those of the latest gradient, times −`step`.
    pub fn descend(&mut self, step: f64) {
        for component in &mut self.components {
            component.mean = -step * component.gradient_mean;
        }
    }

    /// Gives `x` the recorded mean on each component.
    pub fn restore_means(&mut self, engine: &mut Engine, x: &mut [f64]) {
        self.measure(engine, x);
        for (mean, component) in self.means.iter_mut().zip(&self.components) {
            *mean -= component.mean;
        }
        self.subtract_means(engine, x);
    }

    /// Projects the null space out of a gradient, and returns the norm of the part that was
    /// removed.
    pub fn deflate(&mut self, engine: &mut Engine, gradient: &mut [f64]) -> f64 {
        self.measure(engine, gradient);
        self.subtract_means(engine, gradient);
        for (mean, component) in self.means.iter_mut().zip(&mut self.components) {
            component.gradient_mean = *mean;
            *mean *= component.rows.sqrt();
        }
        engine.norm(&self.means[..self.labels.own()])
    }

    /// If rounding has made A nonsingular, some mean of x on each component meets the rest of b.
    /// This adopts those means if they are modest beside the `size` of x and leave a residual below
    /// `tolerance`. It returns whether it did.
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

/// The sum of row `i`, less the error that summing its diagonal entry from the others could have
/// made. `sum` is the tiny row sum in double precision. A positive result shows a deliberate shift,
/// such as the identity in a strong smoother I + λDᵀD.
fn beyond_rounding(a: CsrView<'_>, i: usize, mut sum: f64, diagonal: f64) -> f64 {
    let values = a.row(i).1;
    let rounding = (2.0 + 0.5 * values.len() as f64) * ROUNDOFF * diagonal;
    if sum > 0.5 * rounding {
        sum = accurate::sum(0.0, values.iter().map(|&value| (value, 1.0)));
    }
    sum - rounding
}

/// For each component: its number of rows, the total of their `sums`, and that of the absolute
/// values.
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
