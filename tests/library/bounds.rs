//! Solves under bounds.

use spgsolve::{Error, Method, Status, problems};

use crate::*;

pub const INFINITY: f64 = f64::INFINITY;

pub struct Boxed {
    pub a: CsrMatrix,
    pub b: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Boxed {
    /// A dense, badly scaled problem with every kind of bound.
    fn random(seed: u64) -> Self {
        let mut random = generator(seed);
        let n = random.random_range(1..=6);
        let scales: Vec<f64> = (0..n)
            .map(|_| 10.0_f64.powf(random.random_range(-1.0..1.0)))
            .collect();
        let root = random_vector(n * n, seed);
        let entry = |i: usize, j: usize| {
            let gram: f64 = (0..n).map(|k| root[i * n + k] * root[j * n + k]).sum();
            (
                i,
                j,
                (gram + if i == j { 0.05 } else { 0.0 }) * (scales[i] * scales[j]),
            )
        };
        let (lower, upper) = (0..n)
            .map(|_| {
                let (low, width) = (
                    random.random_range(-1.0..0.5),
                    random.random_range(0.0..1.5),
                );
                let kinds = [
                    (low, low + width),
                    (low, INFINITY),
                    (-INFINITY, low),
                    (-INFINITY, INFINITY),
                    (low, low),
                ];
                kinds[random.random_range(0..kinds.len())]
            })
            .unzip();
        Self {
            a: from_entries(n, (0..n * n).map(|k| entry(k / n, k % n))),
            b: random_vector(n, !seed),
            lower,
            upper,
        }
    }

    pub fn projected_gradient(&self, x: &[f64]) -> Vec<f64> {
        let is_held = |i: usize, g: f64| {
            (x[i] == self.lower[i] && g > 0.0) || (x[i] == self.upper[i] && g < 0.0)
        };
        gradient(&self.a, &self.b, x)
            .into_iter()
            .enumerate()
            .map(|(i, g)| if is_held(i, g) { 0.0 } else { g })
            .collect()
    }

    pub fn is_feasible(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|i| self.lower[i] <= x[i] && x[i] <= self.upper[i])
    }

    /// Tries all 3ⁿ active sets, by Gauss-Jordan elimination, for the one that is optimal.
    fn enumerate(&self) -> Vec<f64> {
        let n = self.b.len();
        let on_face = |code: usize| {
            let equation = |i: usize| -> Vec<f64> {
                match [None, Some(self.lower[i]), Some(self.upper[i])]
                    [code / 3_usize.pow(i as u32) % 3]
                {
                    None => (0..n).map(|j| self.a[[i, j]]).chain([self.b[i]]).collect(),
                    Some(bound) => (0..n).map(|j| f64::from(i == j)).chain([bound]).collect(),
                }
            };
            let mut rows: Vec<_> = (0..n).map(equation).collect();
            for p in 0..n {
                let pivot = rows[p].clone();
                for (_, row) in rows.iter_mut().enumerate().filter(|(i, _)| *i != p) {
                    let factor = row[p] / pivot[p];
                    row.iter_mut()
                        .zip(&pivot)
                        .for_each(|(entry, pivot)| *entry -= factor * pivot);
                }
            }
            (0..n).map(|i| rows[i][n] / rows[i][i]).collect::<Vec<_>>()
        };
        let mut faces = (0..3_usize.pow(n as u32)).map(on_face);
        faces
            .find(|x| self.is_feasible(x) && norm(&self.projected_gradient(x)) < 1e-10)
            .unwrap()
    }

    pub fn solver(&self, options: &Options) -> Result<Solver<'_>, Error> {
        let mut solver = Solver::new(&self.a, options)?;
        solver.set_bounds(&self.lower, &self.upper)?;
        Ok(solver)
    }

    pub fn torsion(side: usize) -> Self {
        let problems::BoundedProblem {
            a, b, lower, upper, ..
        } = problems::torsion(side).unwrap();
        Self { a, b, lower, upper }
    }
}

#[test]
fn small_problems_agree_with_enumeration_of_the_active_sets() {
    for seed in 0..300 {
        let problem = Boxed::random(seed);
        let exact = problem.enumerate();
        for (method, precond) in [
            ("auto", Precond::Auto),
            ("auto", Precond::None),
            ("bb1", Precond::Jacobi),
            ("atc1", Precond::None),
        ] {
            let mut solver = problem
                .solver(&options(method, precond).rtol(1e-11))
                .unwrap();
            let mut x: Vec<_> = random_vector(exact.len(), seed + 1)
                .iter()
                .map(|x| 3.0 * x)
                .collect();
            let report = solver.solve(&problem.b, &mut x).unwrap();
            assert!(
                report.converged() && problem.is_feasible(&x),
                "{seed}, {method}: {report}"
            );
            assert!(
                x.iter()
                    .zip(&exact)
                    .all(|(x, exact)| (x - exact).abs() < 1e-6),
                "{seed}, {method}"
            );

            let (g, projected) = (
                gradient(&problem.a, &problem.b, &x),
                problem.projected_gradient(&x),
            );
            for (i, multiplier) in solver.multipliers().unwrap_or(&[]).iter().enumerate() {
                assert!(
                    (multiplier - (g[i] - projected[i])).abs() < 1e-10,
                    "{seed}, {method}"
                );
            }
            assert_eq!(
                report.active_lower,
                (0..x.len()).filter(|&i| x[i] == problem.lower[i]).count()
            );
        }
    }
}

#[test]
fn every_method_solves_torsion_or_says_why_not() {
    let problem = Boxed::torsion(30);
    let mut refused = Vec::new();
    for method in Method::all().iter().map(|method| method.name()) {
        let Ok(mut solver) = problem.solver(&options(method, Precond::Auto)) else {
            refused.push(method);
            continue;
        };
        let mut x = vec![0.0; 900];
        let report = solver.solve(&problem.b, &mut x).unwrap();
        let residual = norm(&problem.projected_gradient(&x)) / norm(&problem.b);
        assert!(
            report.converged() && residual <= 1e-8 && problem.is_feasible(&x),
            "{method}: {report}"
        );
        assert!(
            (report.relative_residual / residual - 1.0).abs() < 1e-3,
            "{method}"
        );
        assert!(
            method == "auto" || report.matvecs <= report.iterations + 6,
            "{method}"
        );
        assert_eq!(solver.solve(&problem.b, &mut x).unwrap().iterations, 0);
    }
    refused.sort_unstable();
    assert_eq!(refused, ["abbmin2", "cg", "dy", "mg", "sd", "sdc"]);
}

#[test]
fn any_ending_is_feasible_and_reports_its_projected_gradient() {
    let problem = Boxed::torsion(30);
    let limits = (0..60).map(|limit| (Options::new().max_iter(limit), Status::MaxIterations));
    for (options, status) in limits.chain([(Options::new().rtol(0.0), Status::Stagnated)]) {
        let mut x = vec![0.0; 900];
        let report = problem
            .solver(&options)
            .unwrap()
            .solve(&problem.b, &mut x)
            .unwrap();
        assert!(
            report.status == status && report.iterations < 3000 && problem.is_feasible(&x),
            "{report}"
        );
        assert!(norm(&problem.projected_gradient(&x)) <= 1.001 * report.residual);
    }
}

#[test]
fn x_reaches_a_bound_to_the_bit_from_however_near() {
    let identity = laplacian(2, [], 1.0);
    for lower in [[-1e-170; 2], [-0.0, 0.0]] {
        for method in ["auto", "bb1"] {
            let mut solver = Solver::new(&identity, &options(method, Precond::Auto)).unwrap();
            solver.set_bounds(&lower, INFINITY).unwrap();
            let mut x = [1e-170; 2];
            assert!(solver.solve(&[-1.0; 2], &mut x).unwrap().converged());
            assert_eq!(x.map(f64::to_bits), lower.map(f64::to_bits));
            assert_eq!(solver.multipliers(), Some(&[1.0; 2][..]));
            assert!(solver.solve(&[f64::NAN; 2], &mut x).is_err());
            assert_eq!(solver.multipliers(), None);
        }
    }
}

#[test]
fn a_box_makes_a_singular_problem_solvable() {
    let a = laplacian(101, grid_edges(10), 0.0);
    for method in ["auto", "bb1"] {
        let mut solver = Solver::new(&a, &options(method, Precond::Auto)).unwrap();
        solver.set_bounds(-1.0, 1e3).unwrap();
        let mut x = [0.0; 101];
        assert!(solver.solve(&[1.0; 101], &mut x).unwrap().converged());
        assert_eq!(x, [1e3; 101]);
        solver.set_bounds(-1.0, INFINITY).unwrap();
        assert_eq!(
            solver.solve(&[1.0; 101], &mut x).unwrap().status,
            Status::Stagnated
        );
    }
}

#[test]
fn bad_bounds_leave_the_solver_as_it_was() {
    let a = problems::poisson_2d(2).unwrap();
    let mut solver = Solver::new(&a, &Options::new()).unwrap();
    solver.set_bounds(2.0, INFINITY).unwrap();
    assert_eq!(solver.multipliers(), None);
    for (lower, upper) in [
        (2.0, 1.0),
        (f64::NAN, 1.0),
        (0.0, f64::NAN),
        (INFINITY, INFINITY),
    ] {
        assert!(matches!(
            solver.set_bounds(lower, upper),
            Err(Error::InvalidValue(_))
        ));
    }
    assert!(matches!(
        solver.set_bounds(&[0.0; 3], 1.0),
        Err(Error::InvalidShape(_))
    ));
    assert!(
        solver
            .set_preconditioner(|r: &[f64], z: &mut [f64]| z.copy_from_slice(r))
            .is_err()
    );
    let mut x = [9.0; 4];
    assert!(solver.solve(&[0.0; 4], &mut x).unwrap().converged() && x == [2.0; 4]);

    solver.set_bounds(-INFINITY, INFINITY).unwrap();
    assert!(solver.solve(&[0.0; 4], &mut x).unwrap().converged() && x == [0.0; 4]);
    assert_eq!(solver.multipliers(), None);
}
