//! Random sparse systems, against faer's dense Cholesky factorisation.

use faer::{Mat, Side, linalg::solvers::Solve};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};
use spgsolve::{Options, Precond, Solver, sprs::TriMat};

const METHODS: [&str; 6] = ["auto", "cg", "spectral", "atc1", "bb1", "vabbmin"];
const RTOL: f64 = 1e-11;
/// The least eigenvalue of B is at least this.
const SHIFT: f64 = 0.05;

/// SBS·x = S·c, where S is diagonal and B = shift·I + Σ vvᵀ over sparse vectors v. B is positive
/// definite without being diagonally dominant.
#[derive(Clone, Debug)]
struct System {
    vectors: Vec<[(usize, f64); 3]>,
    scales: Vec<f64>,
    c: Vec<f64>,
}

impl System {
    fn entries(&self) -> TriMat<f64> {
        let (n, s) = (self.c.len(), &self.scales);
        let mut a = TriMat::new((n, n));
        (0..n).for_each(|i| a.add_triplet(i, i, SHIFT * s[i] * s[i]));
        for vector in &self.vectors {
            for &(i, u) in vector {
                for &(j, v) in vector {
                    a.add_triplet(i, j, (u * s[i]) * (v * s[j]));
                }
            }
        }
        a
    }
}

/// The entries of S are within `spread` decades of a common size, which is anywhere in 1e±50.
fn systems(spread: f64) -> impl Strategy<Value = System> {
    let sizes = prop_oneof![1..=20_usize, 21..=400_usize];
    (sizes, -50.0..50.0).prop_flat_map(move |(n, size): (usize, f64)| {
        let vector = proptest::array::uniform3((0..n, -1.0..1.0));
        let scale = (-spread..spread).prop_map(move |decades| 10_f64.powf(size + decades));
        (vec(vector, 0..=2 * n), vec(scale, n), vec(-1.0..1.0, n))
            .prop_map(|(vectors, scales, c)| System { vectors, scales, c })
    })
}

fn norm(entries: impl Iterator<Item = f64>) -> f64 {
    entries.fold(0.0, f64::hypot)
}

fn assert_agrees(system: &System, preconds: &[Precond]) {
    let (n, s) = (system.c.len(), &system.scales);
    let a = system.entries().to_csr::<usize>();
    let b: Vec<_> = system.c.iter().zip(s).map(|(c, s)| c * s).collect();
    let dense = Mat::from_fn(n, n, |i, j| a.get(i, j).copied().unwrap_or(0.0));
    let factors = dense.llt(Side::Lower).expect("A is positive definite");
    let expected = factors.solve(Mat::from_fn(n, 1, |i, _| b[i]));

    // The error is S⁻¹B⁻¹S⁻¹ times the residual. The factor 2 is room for Cholesky's rounding.
    let least_scale = s.iter().copied().fold(f64::INFINITY, f64::min);
    let allowed = 2.0 * RTOL * norm(b.iter().copied()) / (least_scale * SHIFT);
    for method in METHODS {
        for &precond in preconds {
            let options = Options::new().method(method.parse().unwrap());
            let mut solver = Solver::new(&a, &options.precond(precond).rtol(RTOL)).unwrap();
            let mut x = vec![0.0; n];
            let report = solver.solve(&b, &mut x).unwrap();
            assert!(report.converged(), "{method}, {precond}: {report}");
            let error = norm((0..n).map(|i| s[i] * (x[i] - expected[(i, 0)])));
            assert!(error <= allowed, "{method}, {precond}: {error:e}");
        }
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    })]

    #[test]
    fn evenly_scaled_systems_agree(system in systems(0.3)) {
        use Precond::{Amg, Auto, Fsai, Jacobi};
        assert_agrees(&system, &[Auto, Precond::None, Jacobi, Fsai, Amg]);
    }

    /// Diagonals span twelve decades, which only a preconditioner can make up for.
    #[test]
    fn badly_scaled_systems_agree(system in systems(3.0)) {
        use Precond::{Amg, Auto, Fsai, Jacobi};
        assert_agrees(&system, &[Auto, Jacobi, Fsai, Amg]);
    }
}
