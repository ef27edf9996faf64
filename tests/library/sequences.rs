//! Sequences of solves: one step with a factor, recycled solutions, and cheap updates.

use spgsolve::problems;

use crate::*;

const SIDE: usize = 80;
const N: usize = SIDE * SIDE;

/// Diffusion with the `conductivity` of each edge's first cell.
fn diffusion(conductivity: impl Fn(usize) -> f64, shift: f64) -> CsrMatrix {
    laplacian(
        N,
        grid_edges(SIDE).map(|(i, j, _)| (i, j, conductivity(i))),
        shift,
    )
}

fn from_zero(solver: &mut Solver<'_>, a: &CsrMatrix, b: &[f64]) -> Report {
    let mut x = vec![0.0; b.len()];
    let report = solver.solve(b, &mut x).unwrap();
    assert!(
        report.converged() && relative_residual(a, b, &x) <= 1e-8,
        "{report}"
    );
    report
}

#[test]
fn a_factor_costs_one_product_even_from_a_starting_point() {
    let a = problems::poisson_2d(SIDE).unwrap();
    let mut solver = Solver::new(&a, &options("auto", Precond::Cholesky).recycle(4)).unwrap();
    let mut x = vec![0.0; N];
    for seed in 0..3 {
        let report = solver.solve(&random_vector(N, seed), &mut x).unwrap();
        assert_eq!(
            (report.converged(), report.iterations, report.matvecs),
            (true, 1, 1)
        );
    }
    assert_eq!(
        solver
            .solve(&random_vector(N, 2), &mut x)
            .unwrap()
            .iterations,
        0
    );
}

#[test]
fn a_combination_of_the_last_solutions_takes_hardly_a_step() {
    let (a, singular) = (
        diffusion(|i| 1.0 + (i % 7) as f64, 1e-2),
        diffusion(|_| 1.0, 0.0),
    );
    for (a, method, precond) in [
        (&a, "atc1", Precond::Jacobi),
        (&a, "cg", Precond::None),
        (&singular, "cg", Precond::Amg),
    ] {
        let mut solver = Solver::new(a, &options(method, precond).recycle(3).rtol(1e-11)).unwrap();
        let load = |seed: u64| multiply(a, &random_vector(N, seed));
        (0..7).for_each(|seed| _ = from_zero(&mut solver, a, &load(seed)));
        solver.set_tolerances(1e-8, 0.0).unwrap();
        let sum: Vec<_> = load(4)
            .iter()
            .zip(load(6))
            .map(|(u, v)| u - 2.0 * v)
            .collect();
        assert_eq!(
            from_zero(&mut solver, a, &sum).iterations,
            0,
            "{method}, {precond}"
        );
        // New values leave the solutions as they are.
        let doubled = a.map(|value| 2.0 * value);
        solver.update(&doubled).unwrap();
        assert_eq!(from_zero(&mut solver, &doubled, &load(5)).iterations, 0);
        assert!(from_zero(&mut solver, &doubled, &load(3)).iterations > 5);
    }
    assert!(Solver::new(&a, &Options::new().recycle(65)).is_err());
}

#[test]
fn recycling_halves_the_iterations_of_a_smooth_sequence() {
    let a = diffusion(|_| 1.0, 1e-2);
    let [without, with] = [0, 8].map(|recycle| {
        let mut solver = Solver::new(&a, &options("cg", Precond::Jacobi).recycle(recycle)).unwrap();
        let mut x = vec![0.0; N];
        let step = |k: usize| {
            let b: Vec<_> = (0..N)
                .map(|i| ((i % 91) as f64 * 0.002 * (k + 50) as f64 / 5.0).sin())
                .collect();
            solver.solve(&b, &mut x).unwrap().iterations
        };
        (0..30).map(step).sum::<usize>()
    });
    assert!(2 * with < without, "{with} and {without}");
}

#[test]
fn multigrid_is_refreshed_for_a_small_change_and_rebuilt_once_that_pays() {
    let (a, b) = (diffusion(|_| 1.0, 1e-4), random_vector(N, 1));
    let mut solver = Solver::new(&a, &options("cg", Precond::Amg)).unwrap();
    let fresh = from_zero(&mut solver, &a, &b).iterations;
    let rough = diffusion(|i| 1e3 * (1.0 + 0.3 * b[i]), 0.1);
    solver.update(&rough).unwrap();
    let report = from_zero(&mut solver, &rough, &b);
    assert!(
        report.iterations <= fresh + 6 && report.precond_time.is_zero(),
        "{report}"
    );

    // This shift hardly changes the diagonal, but the old coarse levels now correct far too much.
    let shifted = diffusion(|_| 1.0, 0.3);
    solver.update(&shifted).unwrap();
    let best = run(&shifted, &b, &options("cg", Precond::Amg)).1.iterations;
    let counts = [(); 8].map(|()| from_zero(&mut solver, &shifted, &b).iterations);
    assert!(counts[0] > best && counts[7] == best, "{counts:?}, {best}");
    assert!(
        counts.iter().sum::<usize>() <= 8 * best + 60,
        "{counts:?}, {best}"
    );
}

#[test]
fn auto_steps_down_and_up_again_unless_its_preconditioner_is_held() {
    let (hard, easy, b) = (
        diffusion(|_| 1.0, 1e-5),
        diffusion(|_| 1.0, 4.0),
        random_vector(N, 1),
    );
    for is_held in [false, true] {
        let mut solver = Solver::new(&hard, &Options::new()).unwrap();
        if is_held {
            solver.precondition(&b, &mut vec![0.0; N]).unwrap();
        }
        for (a, is_easy) in [(&hard, false), (&easy, true), (&hard, false)] {
            solver.update(a).unwrap();
            let precond = from_zero(&mut solver, a, &b).precond;
            assert_eq!(precond == Precond::Jacobi, is_easy && !is_held, "{precond}");
        }
    }
}
