//! Several right-hand sides at once.

use spgsolve::{Error, Kernel, Status, problems};

use crate::*;

/// Random columns of very different sizes, and one of zeros.
fn loads(n: usize, count: usize) -> Vec<Vec<f64>> {
    let column = |j: usize| {
        let size = [1.0, 1e-30, 0.0, 1e30, -3.0][j % 5];
        random_vector(n, j as u64)
            .iter()
            .map(|v| size * v)
            .collect()
    };
    (0..count).map(column).collect()
}

fn solve_many(a: &CsrMatrix, b: &[Vec<f64>], options: &Options) -> (Vec<Vec<f64>>, Vec<Report>) {
    let mut x = vec![vec![0.0; a.rows()]; b.len()];
    let reports = Solver::new(a, options)
        .unwrap()
        .solve_many(b, &mut x)
        .unwrap();
    (x, reports)
}

fn matrices() -> [CsrMatrix; 3] {
    [
        problems::diffusion_2d(67, 10.0, 1).unwrap(),
        laplacian(3001, random_edges(3001, 2), 1e-2),
        beam([12, 5, 5], 3).a,
    ]
}

#[test]
fn each_column_is_solved_in_about_the_iterations_that_it_takes_alone() {
    for a in matrices() {
        let b = loads(a.rows(), 13);
        for (method, precond) in ["cg", "atc1"].map(|m| PRECONDS.map(|p| (m, p))).concat() {
            let options = options(method, precond);
            let (x, reports) = solve_many(&a, &b, &options);
            let alone = run(&a, &b[0], &options).1.iterations;
            for ((b, x), report) in b.iter().zip(&x).zip(&reports) {
                assert!(report.converged(), "{method}, {precond}: {report}");
                assert!(norm(&gradient(&a, b, x)) <= 1.0001e-8 * norm(b));
                let most = if method == "cg" {
                    alone + alone / 5 + 3
                } else {
                    4 * alone
                };
                assert!(
                    precond == Precond::Auto || report.iterations <= most,
                    "{method}, {precond}: {report}"
                );
            }
        }
    }
}

#[test]
fn x_has_the_same_bits_on_any_threads_and_kernel() {
    for a in [
        problems::diffusion_2d(111, 10.0, 1).unwrap(),
        laplacian(5001, random_edges(5001, 2), 1e-2),
        beam([20, 7, 7], 3).a,
    ] {
        let b = loads(a.rows(), 8);
        for (method, precond) in [
            ("atc1", Precond::Jacobi),
            ("cg", Precond::Fsai),
            ("bb1", Precond::Amg),
            ("cg", Precond::Cholesky),
        ] {
            let options = options(method, precond).rtol(1e-2);
            let x_on = |kernel, threads| {
                solve_many(&a, &b, &options.clone().kernel(kernel).threads(threads)).0
            };
            let first = x_on(Kernel::Auto, 1);
            for (kernel, threads) in Kernel::available().zip([2, 3, 5]) {
                assert!(
                    x_on(kernel, threads) == first,
                    "{method}, {precond}, {kernel}"
                );
            }
        }
    }
}

#[test]
fn a_short_stencil_on_a_large_grid_goes_column_by_column_with_jacobi() {
    let options = options("cg", Precond::Jacobi).rtol(1e-2);
    let goes_alone = |a: CsrMatrix| {
        let b = loads(a.rows(), 8);
        solve_many(&a, &b, &options).0[0] == run(&a, &b[0], &options).0
    };
    assert!(goes_alone(problems::poisson_2d(230).unwrap()));
    assert!(!goes_alone(problems::poisson_2d(60).unwrap()));
    let edges = random_edges(52_900, 2);
    assert!(!goes_alone(laplacian(52_900, edges, 1e-2)));
}

#[test]
fn a_bad_column_is_refused_before_any_x_changes() {
    for side in [5, 60] {
        let (a, n) = (problems::poisson_2d(side).unwrap(), side * side);
        let mut solver = Solver::new(&a, &Options::new()).unwrap();
        let (mut b, mut x) = (loads(n, 9), vec![vec![0.0; n]; 9]);
        assert!(matches!(
            solver.solve_many(&b[1..], &mut x),
            Err(Error::InvalidShape(_))
        ));
        b[8][3] = f64::NAN;
        let message = solver.solve_many(&b, &mut x).unwrap_err().to_string();
        assert!(
            message.contains("entry 4 of the column of b at offset 8"),
            "{message}"
        );
        b[8].truncate(3);
        assert!(matches!(
            solver.solve_many(&b, &mut x),
            Err(Error::InvalidShape(_))
        ));
        assert_eq!(norm(&x.concat()), 0.0);
        assert!(
            solver
                .solve_many(&b[..8], &mut x[..8])
                .unwrap()
                .iter()
                .all(Report::converged)
        );
    }
}

#[test]
fn a_column_that_cannot_converge_ends_as_it_does_alone() {
    let a = problems::poisson_2d(60).unwrap();
    let (b, limited) = (loads(3600, 5), options("cg", Precond::Jacobi).max_iter(20));
    let (x, reports) = solve_many(&a, &b, &limited);
    assert_eq!(
        (reports[4].status, reports[4].iterations),
        (Status::MaxIterations, 20)
    );
    assert_eq!(x[4], run(&a, &b[4], &limited).0);

    let singular = laplacian(3600, grid_edges(60), 0.0);
    let mut b = loads(3600, 5);
    b[0] = multiply(&singular, &b[0]);
    for precond in PRECONDS {
        let reports = solve_many(&singular, &b, &options("cg", precond)).1;
        assert!(
            reports[0].converged() && reports[4].status == Status::Stagnated,
            "{precond}"
        );
    }
}

#[test]
fn starting_points_bounds_and_negation_are_kept() {
    let a = problems::poisson_2d(50).unwrap();
    let (b, negated) = (vec![random_vector(2500, 1); 4], a.map(|value| -value));
    for precond in [Precond::Amg, Precond::Cholesky] {
        let mut solver = Solver::new(&negated, &options("cg", precond).negate(true)).unwrap();
        let mut x = vec![vec![1.0; 2500]; 4];
        _ = solver.solve_many(&b, &mut x).unwrap();
        assert!(relative_residual(&negated, &b[3], &x[3]) <= 1e-8);
        assert!(
            solver
                .solve_many(&b, &mut x)
                .unwrap()
                .iter()
                .all(|report| report.iterations == 0)
        );
    }
    let (mut solver, mut x) = (
        Solver::new(&a, &Options::new()).unwrap(),
        vec![vec![0.0; 2500]; 4],
    );
    solver.set_bounds(0.0, f64::INFINITY).unwrap();
    assert!(solver.solve_many(&b, &mut x).unwrap()[3].active_lower > 0);
}
