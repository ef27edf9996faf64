//! Solves under bounds.

use std::ops::ControlFlow;

use spgsolve::{Error, Method, Status, problems};

use crate::*;

const INFINITY: f64 = f64::INFINITY;

struct Boxed {
    a: CsrMatrix,
    b: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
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

    fn projected_gradient(&self, x: &[f64]) -> Vec<f64> {
        let is_held = |i: usize, g: f64| {
            (x[i] == self.lower[i] && g > 0.0) || (x[i] == self.upper[i] && g < 0.0)
        };
        gradient(&self.a, &self.b, x)
            .into_iter()
            .enumerate()
            .map(|(i, g)| if is_held(i, g) { 0.0 } else { g })
            .collect()
    }

    fn is_feasible(&self, x: &[f64]) -> bool {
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

    fn solver(&self, options: &Options) -> Result<Solver<'_>, Error> {
        let mut solver = Solver::new(&self.a, options)?;
        solver.set_bounds(&self.lower, &self.upper)?;
        Ok(solver)
    }

    fn torsion(side: usize) -> Self {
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

fn used_multigrid(report: &Report) -> bool {
    report
        .stages()
        .iter()
        .any(|stage| stage.precond == Precond::Amg)
}

#[test]
fn auto_gives_the_free_variables_multigrid_where_it_pays() {
    let nonnegative = |a: CsrMatrix| Boxed {
        b: random_vector(a.rows(), 1),
        lower: vec![0.0; a.rows()],
        upper: vec![INFINITY; a.rows()],
        a,
    };
    let string = laplacian(3000, (1..3000).map(|i| (i - 1, i, 1.0)), 1e-7);
    for (problem, pays) in [
        (Boxed::torsion(200), true),
        (
            nonnegative(problems::diffusion_2d(120, 1e3, 1).unwrap()),
            true,
        ),
        (nonnegative(string), true),
        (nonnegative(laplacian(14_400, grid_edges(120), 0.5)), false),
    ] {
        let [auto, jacobi] = [Precond::Auto, Precond::Jacobi].map(|precond| {
            let mut x = vec![0.0; problem.b.len()];
            let mut solver = problem.solver(&options("auto", precond)).unwrap();
            let report = solver.solve(&problem.b, &mut x).unwrap();
            assert!(report.converged() && problem.is_feasible(&x), "{report}");
            assert!(norm(&problem.projected_gradient(&x)) <= 1e-8 * norm(&problem.b));
            report
        });
        assert_eq!(
            (used_multigrid(&auto), used_multigrid(&jacobi)),
            (pays, false)
        );
        assert_eq!(auto.stages()[0].method.name(), "vabbmin");
        assert_eq!(
            2 * auto.iterations < jacobi.iterations,
            pays,
            "{auto}; {jacobi}"
        );
    }
}

#[test]
fn multigrid_follows_new_values_and_new_bounds() {
    let mut problem = Boxed::torsion(200);
    let mut solver = Solver::new(problem.a.clone(), &Options::new()).unwrap();
    let mut x = vec![0.0; problem.b.len()];
    for change in 0..4 {
        match change {
            1 => problem.upper.iter_mut().for_each(|upper| *upper *= 0.8),
            2 => {
                problem.a.scale(1.3);
                solver.update_values(problem.a.data()).unwrap();
            }
            3 => {
                problem.lower.fill(-INFINITY);
                problem.upper.fill(INFINITY);
            }
            _ => {}
        }
        solver.set_bounds(&problem.lower, &problem.upper).unwrap();
        let report = solver.solve(&problem.b, &mut x).unwrap();
        assert!(
            used_multigrid(&report) && report.iterations < 400,
            "{change}: {report}"
        );
        assert!(problem.is_feasible(&x));
        assert!(norm(&problem.projected_gradient(&x)) <= 1e-8 * norm(&problem.b));
    }
}

#[test]
fn runs_may_overshoot_the_box_but_not_for_ever() {
    // A penalty on sums of neighbours makes the projection of a face's minimiser very costly.
    let n = 600;
    let weights = &random_vector(4 * n, 3);
    let string = laplacian(n, (1..n).map(|i| (i - 1, i, 1.0)), 1e-2);
    for (stiffness, is_solved) in [(1e5, true), (1e6, false)] {
        let penalty = (0..n - 4).step_by(2).flat_map(|first| {
            let row = move |k: usize| (first + k, weights[4 * first + k]);
            let pairs = (0..16).map(move |k| (row(k / 4), row(k % 4)));
            pairs.map(|((i, u), (j, v))| (i, j, stiffness * (u * v)))
        });
        let a = &string + &from_entries(n, penalty);
        let mut solver = Solver::new(a, &Options::new().max_iter(20_000)).unwrap();
        solver.set_bounds(0.0, INFINITY).unwrap();
        let (mut best, mut last_setback) = (0.0_f64, 0);
        let report = solver.solve_with(&random_vector(n, 1), &mut vec![0.0; n], |step| {
            // Only the projected steps are feasible.
            if step.bb1.is_some() {
                best = best.min(step.objective);
                if step.objective > 0.5 * best {
                    last_setback = step.iteration;
                }
            }
            ControlFlow::Continue(())
        });
        let report = report.unwrap();
        assert!(
            used_multigrid(&report) && (report.converged() || !is_solved),
            "{report}"
        );
        assert!((1..10_000).contains(&last_setback), "{last_setback}");
    }
}

#[test]
fn multigrid_copes_with_a_floating_body() {
    let a = laplacian(22_500, grid_edges(150), 0.0);
    let b: Vec<_> = random_vector(22_500, 1).iter().map(|b| b + 0.02).collect();
    for (upper, status) in [(10.0, Status::Converged), (INFINITY, Status::Stagnated)] {
        let mut solver = Solver::new(&a, &Options::new()).unwrap();
        solver.set_bounds(0.0, upper).unwrap();
        let report = solver.solve(&b, &mut vec![0.0; 22_500]).unwrap();
        assert!(
            used_multigrid(&report) && report.status == status,
            "{report}"
        );
        assert!(report.iterations < 3000, "{report}");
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
