//! Systems, and independent checks of their solutions.

use rand::seq::SliceRandom;
pub use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
pub use spgsolve::{CsrMatrix, Options, Precond, Report, Solver, sprs::TriMatI};

pub const PRECONDS: [Precond; 6] = [
    Precond::None,
    Precond::Jacobi,
    Precond::Fsai,
    Precond::Amg,
    Precond::Cholesky,
    Precond::Auto,
];

pub fn options(method: &str, precond: Precond) -> Options {
    Options::new()
        .method(method.parse().unwrap())
        .precond(precond)
}

pub fn run(a: &CsrMatrix, b: &[f64], options: &Options) -> (Vec<f64>, Report) {
    let mut x = vec![0.0; b.len()];
    let report = Solver::new(a, options).unwrap().solve(b, &mut x).unwrap();
    (x, report)
}

pub fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn random_vector(n: usize, seed: u64) -> Vec<f64> {
    let mut random = generator(seed);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

pub fn from_entries(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> CsrMatrix {
    let mut triplets = TriMatI::<f64, u32>::new((n, n));
    entries
        .into_iter()
        .for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    triplets.to_csr()
}

/// The Laplacian of a weighted graph, plus `shift` times the identity.
pub fn laplacian(
    n: usize,
    edges: impl IntoIterator<Item = (usize, usize, f64)>,
    shift: f64,
) -> CsrMatrix {
    let entries = edges
        .into_iter()
        .flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    from_entries(n, entries.chain((0..n).map(|i| (i, i, shift))))
}

pub fn grid_edges(side: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let right = (0..side * side)
        .filter(move |i| (i + 1) % side != 0)
        .map(|i| (i, i + 1, 1.0));
    right.chain((side..side * side).map(move |i| (i - side, i, 1.0)))
}

/// A connected graph with irregular degrees, weights and neighbours.
pub fn random_edges(n: usize, seed: u64) -> Vec<(usize, usize, f64)> {
    let mut random = generator(seed);
    let ends = (1..n).flat_map(|i| [i; 3]);
    ends.map(|i| {
        (
            i,
            random.random_range(i.saturating_sub(300)..i),
            random.random_range(0.1..1.0),
        )
    })
    .collect()
}

pub fn multiply(a: &CsrMatrix, x: &[f64]) -> Vec<f64> {
    a.outer_iterator()
        .map(|row| row.iter().map(|(j, value)| value * x[j]).sum())
        .collect()
}

pub fn gradient(a: &CsrMatrix, b: &[f64], x: &[f64]) -> Vec<f64> {
    multiply(a, x).iter().zip(b).map(|(ax, b)| ax - b).collect()
}

pub fn norm(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |norm, &value| f64::hypot(norm, value))
}

/// The largest difference between two entries.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.max_by(f64::total_cmp).unwrap()
}

pub fn to_single(value: f64) -> f64 {
    f64::from(value as f32)
}

pub fn to_seven_digits(value: f64) -> f64 {
    format!("{value:.6e}").parse().unwrap()
}

pub fn relative_residual(a: &CsrMatrix, b: &[f64], x: &[f64]) -> f64 {
    norm(&gradient(a, b, x)) / norm(b)
}

/// Solves, and checks the success independently.
#[track_caller]
pub fn assert_solves(a: &CsrMatrix, b: &[f64], options: &Options) -> Report {
    let (x, report) = run(a, b, options);
    assert!(report.converged(), "{options:?}: {report}");
    assert!(relative_residual(a, b, &x) <= 1e-8, "{options:?}");
    report
}

/// A slender lattice, held at one end by springs.
pub struct Beam {
    pub a: CsrMatrix,
    pub coordinates: Vec<f64>,
}

/// With 2 or 3 `unknowns` at a node it is a truss. With 6 it is a frame, whose joints turn.
pub fn beam(shape: [usize; 3], unknowns: usize) -> Beam {
    let (nodes, dimension) = (shape.iter().product(), unknowns.min(3));
    let cell = |node: usize| {
        [
            node / shape[1] / shape[2],
            node / shape[2] % shape[1],
            node % shape[2],
        ]
    };
    let jitter = random_vector(3 * nodes, 7);
    let position =
        |node: usize, axis: usize| cell(node)[axis] as f64 + 0.2 * jitter[3 * node + axis];
    let mut entries: Vec<_> = (0..unknowns * shape[1] * shape[2])
        .map(|i| (i, i, 1.0))
        .collect();
    let mut add_square = |terms: &[(usize, f64)]| {
        entries.extend(
            terms
                .iter()
                .flat_map(|&(i, u)| terms.iter().map(move |&(j, v)| (i, j, u * v))),
        );
    };
    for (p, step) in (0..nodes)
        .flat_map(|node| (1..8).map(move |step| (node, [step >> 2, step >> 1 & 1, step & 1])))
    {
        if (0..3).any(|axis| cell(p)[axis] + step[axis] == shape[axis]) {
            continue;
        }
        let q = p + (step[0] * shape[1] + step[1]) * shape[2] + step[2];
        let bar = |axis: usize| position(q, axis) - position(p, axis);
        let [p, q] = [p, q].map(|node| node * unknowns);
        if unknowns < 6 {
            let stretch =
                (0..dimension).flat_map(|axis| [(q + axis, bar(axis)), (p + axis, -bar(axis))]);
            add_square(&stretch.collect::<Vec<_>>());
            continue;
        }
        for [x, y, z] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
            let turn =
                [p, q].map(|end| [(end + 3 + y, -0.5 * bar(z)), (end + 3 + z, 0.5 * bar(y))]);
            add_square(&[&[(q + x, 1.0), (p + x, -1.0)], turn.as_flattened()].concat());
            add_square(&[(q + 3 + x, 0.3), (p + 3 + x, -0.3)]);
        }
    }
    Beam {
        a: from_entries(nodes * unknowns, entries),
        coordinates: (0..nodes * dimension)
            .map(|k| position(k / dimension, k % dimension))
            .collect(),
    }
}

/// The rows and columns of `a` that are `kept`, in that order.
pub fn select(a: &CsrMatrix, kept: &[usize]) -> CsrMatrix {
    let mut places = vec![None; a.rows()];
    (0..kept.len()).for_each(|place| places[kept[place]] = Some(place));
    let entries = a
        .iter()
        .filter_map(|(&value, (i, j))| Some((places[i as usize]?, places[j as usize]?, value)));
    from_entries(kept.len(), entries)
}

pub fn shuffled(n: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..n).collect();
    order.shuffle(&mut generator(1));
    order
}

/// The edges of a cube of cells, with the `weight` of each axis.
pub fn cube(side: usize, mut weight: impl FnMut(usize) -> f64) -> Vec<(usize, usize, f64)> {
    let mut edges = Vec::new();
    for (axis, stride) in [1, side, side * side].into_iter().enumerate() {
        for i in (0..side.pow(3)).filter(|i| i / stride % side + 1 < side) {
            edges.push((i, i + stride, weight(axis)));
        }
    }
    edges
}

/// Gaussian elimination without pivoting, which is stable for a definite matrix in any units.
pub fn dense_solve(a: &CsrMatrix, b: &[f64]) -> Vec<f64> {
    let (n, mut x) = (b.len(), b.to_vec());
    let mut rows = vec![vec![0.0; n]; n];
    for (&value, (i, j)) in a {
        rows[i as usize][j as usize] = value;
    }
    for k in 0..n {
        let pivot_row = rows[k].clone();
        for i in k + 1..n {
            let multiple = rows[i][k] / pivot_row[k];
            if multiple != 0.0 {
                (k..n).for_each(|j| rows[i][j] -= multiple * pivot_row[j]);
                x[i] -= multiple * x[k];
            }
        }
    }
    for k in (0..n).rev() {
        x[k] = (k + 1..n).fold(x[k], |sum, j| sum - rows[k][j] * x[j]) / rows[k][k];
    }
    x
}

/// The squared Laplacian of a grid, plus `shift` times the identity.
pub fn plate(side: usize, shift: f64) -> CsrMatrix {
    let grid = laplacian(side * side, grid_edges(side), 0.0);
    &(&grid * &grid) + &laplacian(side * side, [], shift)
}

pub fn ran_cholesky(report: &Report) -> bool {
    report
        .stages()
        .iter()
        .any(|stage| stage.precond == Precond::Cholesky)
}

/// A plate whose unknowns have random signs, so that multigrid does not suit it.
pub fn signed_plate(side: usize, shift: f64) -> CsrMatrix {
    let signs = random_vector(side * side, 2).into_iter().map(f64::signum);
    let flip = from_entries(side * side, signs.enumerate().map(|(i, sign)| (i, i, sign)));
    &(&flip * &plate(side, shift)) * &flip
}
