//! The matrices of the benchmarks. Each is made only if a benchmark that uses it runs.

use std::{cell::LazyCell, env, error::Error, path::PathBuf};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use spgsolve::{CsrMatrix, Options, Solver, io::MatrixFile, problems, sprs::TriMatI};

pub struct System {
    pub name: String,
    pub a: LazyCell<CsrMatrix, Box<dyn FnOnce() -> CsrMatrix>>,
}

impl System {
    fn new(name: &str, make: impl FnOnce() -> CsrMatrix + 'static) -> Self {
        Self {
            name: name.into(),
            a: LazyCell::new(Box::new(make)),
        }
    }

    fn poisson(dimension: u32, side: usize) -> Self {
        let exponent = (side.pow(dimension) as f64).log10().round();
        Self::new(
            &format!("poisson{dimension}d-1e{exponent}"),
            move || match dimension {
                2 => problems::poisson_2d(side).unwrap(),
                _ => problems::poisson_3d(side).unwrap(),
            },
        )
    }
}

/// A constant stencil, a stencil whose values all differ, and no structure at all.
pub fn for_kernels() -> [System; 4] {
    [
        System::poisson(2, 100),
        System::poisson(3, 100),
        System::new("weighted-grid-1e6", || {
            network(1_000_000, |_, k| [1, 100, 10_000][k])
        }),
        System::new("network-1e5", random_network),
    ]
}

pub fn for_solves() -> [System; 6] {
    [(2, 100), (2, 316), (2, 1000), (3, 22), (3, 46), (3, 100)]
        .map(|(dimension, side)| System::poisson(dimension, side))
}

pub fn for_rules() -> [System; 4] {
    [
        System::poisson(2, 100),
        System::new("diffusion2d-1e4", || {
            problems::diffusion_2d(100, 100.0, 1).unwrap()
        }),
        System::poisson(2, 316),
        System::poisson(3, 46),
    ]
}

/// The matrix in the file that `SPGSOLVE_MATRIX` names, if it does.
pub fn users() -> Result<Option<System>, Box<dyn Error>> {
    let Some(path) = env::var_os("SPGSOLVE_MATRIX")
        .filter(|path| !path.is_empty())
        .map(PathBuf::from)
    else {
        return Ok(None);
    };
    let a = MatrixFile::open(&path)?.require_values()?.matrix;
    Solver::new(&a, &Options::new())?;
    let name = path.file_name().unwrap_or_default().display().to_string();
    Ok(Some(System::new(&name, || a)))
}

fn random_network() -> CsrMatrix {
    network(100_000, |random, _| random.random_range(1..1000))
}

/// A weighted graph Laplacian, where node i is joined to three nodes `distance` before it.
pub fn network(n: usize, distance: impl Fn(&mut Xoshiro256PlusPlus, usize) -> usize) -> CsrMatrix {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut entries = TriMatI::<f64, u32>::new((n, n));
    entries.add_triplet(0, 0, 1.0);
    for (i, k) in (0..n).flat_map(|i| [(i, 0), (i, 1), (i, 2)]) {
        if let Some(j) = i.checked_sub(distance(&mut random, k)) {
            let weight = random.random_range(0.5..1.5);
            for (row, column, value) in [
                (i, i, weight),
                (j, j, weight),
                (i, j, -weight),
                (j, i, -weight),
            ] {
                entries.add_triplet(row, column, value);
            }
        }
    }
    entries.to_csr()
}

pub fn random_vector(n: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// A times a random vector, which is in the range of A even if that is singular.
pub fn right_hand_side(a: &CsrMatrix) -> Vec<f64> {
    let x = random_vector(a.rows());
    let row_sum = |row: spgsolve::sprs::CsVecViewI<'_, f64, u32>| {
        row.iter().map(|(j, value)| value * x[j]).sum()
    };
    a.outer_iterator().map(row_sum).collect()
}
