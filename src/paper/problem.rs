//! The paper's test problems.

use rand::{Rng, RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{Error, Operator, kernel::with_default_fenv, vocabulary::ensure_memory};

/// How the eigenvalues lie between 1 and κ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Spectrum {
    /// One of the seven random sets of the paper's Table 2, numbered from 1.
    Set(u8),
    /// Evenly spaced logarithms, as in Table 4.
    LogSpaced,
}

/// One random instance of a test problem of the paper.
///
/// ```
/// use spgsolve::{Options, Solver, paper::{Problem, Spectrum}};
///
/// let Problem { a, b, mut start, .. } = Problem::new(Spectrum::Set(2), 1000, 1e4, 0)?;
/// let mut solver = Solver::new(a, &Options::new().method("atc1:m=8".parse()?))?;
/// assert!(solver.solve(&b, &mut start)?.converged());
/// # Ok::<(), spgsolve::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The matrix, as an operator.
    pub a: HouseholderOperator,
    /// The right-hand side.
    pub b: Vec<f64>,
    /// The starting point.
    pub start: Vec<f64>,
}

impl Problem {
    /// A problem with `n` unknowns and the condition number `kappa`. The sets have a random b and
    /// start from ones. The log-spaced problem is diagonal, and has b = 0 and a random start.
    ///
    /// # Errors
    ///
    /// If there is no such set, or if `n` or `kappa` is too small for the clusters of its eigenvalues.
    pub fn new(spectrum: Spectrum, n: usize, kappa: f64, seed: u64) -> Result<Self, Error> {
        let (fewest, least_kappa) = match spectrum {
            Spectrum::LogSpaced | Spectrum::Set(1) => (2, 1.0),
            Spectrum::Set(2..=7) => (20, 200.0),
            Spectrum::Set(set) => {
                return Err(Error::InvalidOption(format!(
                    "the sets are numbered 1 to 7, not {set}"
                )));
            }
        };
        with_default_fenv(|| {
            if n < fewest || !(least_kappa..=1e15).contains(&kappa) {
                return Err(Error::InvalidOption(format!(
                    "this problem takes {fewest} unknowns or more, and a condition number from \
                     {least_kappa} to 1e15"
                )));
            }
            ensure_memory(n.saturating_mul(6 * size_of::<f64>()))?;
            Ok(Self::draw(spectrum, n, kappa, seed))
        })
    }

    fn draw(spectrum: Spectrum, n: usize, kappa: f64, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let drawn = uniform(&mut random, n, 10.0);
        let (eigenvalues, normals, b, start) = match spectrum {
            Spectrum::Set(set) => {
                let eigenvalues = random_spectrum(&mut random, set, n, kappa);
                let normals = (0..3).map(|_| unit_vector(&mut random, n)).collect();
                (eigenvalues, normals, drawn, vec![1.0; n])
            }
            Spectrum::LogSpaced => {
                let eigenvalues = (0..n).map(|j| kappa.powf(j as f64 / (n - 1) as f64));
                (eigenvalues.collect(), Vec::new(), vec![0.0; n], drawn)
            }
        };
        Self {
            a: HouseholderOperator {
                eigenvalues,
                normals,
            },
            b,
            start,
        }
    }
}

/// One seed for each combination of `parts`.
pub(super) fn derive_seed(parts: &[u64]) -> u64 {
    parts.iter().fold(0, |seed, part| {
        Xoshiro256PlusPlus::seed_from_u64(seed ^ part).next_u64()
    })
}

fn uniform(random: &mut impl Rng, n: usize, radius: f64) -> Vec<f64> {
    (0..n)
        .map(|_| random.random_range(-radius..=radius))
        .collect()
}

fn unit_vector(random: &mut impl Rng, n: usize) -> Vec<f64> {
    let vector = uniform(random, n, 1.0);
    let length = dot(&vector, &vector).sqrt();
    vector.iter().map(|entry| entry / length).collect()
}

fn random_spectrum(random: &mut impl Rng, set: u8, n: usize, kappa: f64) -> Vec<f64> {
    // Where the eigenvalues below 100 end, and where those above κ/2 begin.
    let (small_end, large_start) = match set {
        2 => (n / 5, n / 5),
        3 => (n / 2, n / 2),
        4 => (4 * n / 5, 4 * n / 5),
        5 => (n / 5, 4 * n / 5),
        6 => (10, 10),
        7 => (n - 10, n - 10),
        _ => (0, 0),
    };
    let eigenvalue = |j| match j {
        0 => 1.0,
        _ if j == n - 1 => kappa,
        _ if set == 1 => random.random_range(1.0..=kappa),
        _ if j < small_end => random.random_range(1.0..=100.0),
        _ if j < large_start => random.random_range(100.0..=kappa / 2.0),
        _ => random.random_range(kappa / 2.0..=kappa),
    };
    (0..n).map(eigenvalue).collect()
}

/// QVQᵀ, where V is diagonal and Q is a product of Householder reflections.
#[derive(Clone, Debug)]
pub struct HouseholderOperator {
    eigenvalues: Vec<f64>,
    normals: Vec<Vec<f64>>,
}

impl HouseholderOperator {
    /// The diagonal of V.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// Overwrites x with Qx.
    fn rotate(&self, x: &mut [f64]) {
        self.normals.iter().for_each(|normal| reflect(normal, x));
    }
}

impl Operator for HouseholderOperator {
    fn dim(&self) -> usize {
        self.eigenvalues.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.normals
            .iter()
            .rev()
            .for_each(|normal| reflect(normal, y));
        y.iter_mut()
            .zip(&self.eigenvalues)
            .for_each(|(y, eigenvalue)| *y *= eigenvalue);
        self.rotate(y);
    }
}

fn reflect(normal: &[f64], x: &mut [f64]) {
    let shift = 2.0 * dot(normal, x);
    x.iter_mut()
        .zip(normal)
        .for_each(|(x, normal)| *x -= shift * normal);
}

/// Sums in sixteen lanes, so that it vectorises and has the same bits on any processor.
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let mut lanes = [0.0; 16];
    let ((x_blocks, x_rest), (y_blocks, y_rest)) = (x.as_chunks::<16>(), y.as_chunks::<16>());
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..16 {
            lanes[lane] += x[lane] * y[lane];
        }
    }
    lanes
        .into_iter()
        .chain(x_rest.iter().zip(y_rest).map(|(x, y)| x * y))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_set_has_the_clusters_of_table_2() {
        let expected = [
            (200, 800),
            (500, 500),
            (800, 200),
            (200, 200),
            (10, 990),
            (990, 10),
        ];
        for (set, expected) in (2..).zip(expected) {
            let values = Problem::draw(Spectrum::Set(set), 1000, 1e5, 1)
                .a
                .eigenvalues;
            let count = |low, high| values.iter().filter(|&v| (low..=high).contains(v)).count();
            assert_eq!((count(1.0, 100.0), count(5e4, 1e5)), expected, "set {set}");
            assert_eq!((values[0], values[999]), (1.0, 1e5));
        }
    }

    #[test]
    fn the_columns_of_q_are_eigenvectors() {
        let mut a = Problem::draw(Spectrum::Set(1), 37, 1e3, 2).a;
        let (mut column, mut product) = ([0.0; 37], [0.0; 37]);
        column[5] = 1.0;
        a.rotate(&mut column);
        a.apply(&column, &mut product);
        assert!(column[5] < 1.0 && (dot(&column, &column) - 1.0).abs() < 1e-14);
        for (product, entry) in product.iter().zip(column) {
            assert!((product - a.eigenvalues[5] * entry).abs() < 1e-11);
        }
    }
}
