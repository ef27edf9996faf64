//! FSAI, multigrid, a user's own, and `auto`'s choice among them.

use spgsolve::{Error, Method, problems};

use crate::*;

#[test]
fn every_method_gains_from_every_preconditioner() {
    let (a, b) = (problems::poisson_3d(12).unwrap(), random_vector(1728, 1));
    for method in Method::all() {
        let iterations = [Precond::Jacobi, Precond::Fsai, Precond::Amg].map(|precond| {
            let report = assert_solves(&a, &b, &options(method.name(), precond));
            assert!(report.matvecs <= report.iterations + 4, "{}", method.name());
            report.iterations
        });
        assert!(
            iterations[0] > iterations[1] && iterations[1] > iterations[2],
            "{}: {iterations:?}",
            method.name()
        );
    }
}

#[test]
fn multigrid_iterations_hardly_grow_with_the_grid() {
    let iterations = [50, 400].map(|side| {
        let a = problems::poisson_2d(side).unwrap();
        assert_solves(
            &a,
            &random_vector(a.rows(), 1),
            &options("atc1", Precond::Amg),
        )
        .iterations
    });
    assert!(
        iterations[0] > 1 && iterations[1] <= iterations[0] * 3 / 2 && iterations[1] <= 30,
        "{iterations:?}"
    );
}

#[test]
fn dense_rows_and_short_paths_do_no_harm() {
    let n = 100 * 100;
    let star = |hub: usize| {
        grid_edges(100).chain(
            (0..n)
                .filter(move |&i| i != hub)
                .map(move |i| (hub, i, 0.3)),
        )
    };
    let mut random = generator(1);
    let expander = (0..3 * n).map(|k| (k % n, random.random_range(0..n), 1.0));
    for a in [
        laplacian(n, star(0), 1e-2),
        laplacian(n, star(n - 1), 1e-2),
        laplacian(n, expander, 1e-2),
    ] {
        let [jacobi, fsai, amg] = [Precond::Jacobi, Precond::Fsai, Precond::Amg].map(|precond| {
            assert_solves(&a, &random_vector(n, 1), &options("cg", precond)).iterations
        });
        assert!(fsai < jacobi && amg < fsai, "{jacobi}, {fsai}, {amg}");
    }
}

#[test]
fn multigrid_is_safe_on_many_floating_components() {
    let pairs = (0..500).map(|k| (6400 + 2 * k, 6401 + 2 * k, 3.0));
    let a = laplacian(7400, grid_edges(80).chain(pairs), 0.0);
    let b = multiply(&a, &random_vector(7400, 1));
    assert!(assert_solves(&a, &b, &options("cg", Precond::Amg)).iterations < 20);
}

#[test]
fn multigrid_sees_through_changes_of_sign_and_negligible_entries() {
    let (a, b) = (
        laplacian(6400, grid_edges(80), 1e-4),
        random_vector(6400, 1),
    );
    let entries = || {
        a.iter()
            .map(|(&value, (i, j))| (i as usize, j as usize, value))
    };
    let signs: Vec<_> = random_vector(6400, 2)
        .into_iter()
        .map(f64::signum)
        .collect();
    let flipped = entries().map(|(i, j, value)| (i, j, signs[i] * value * signs[j]));
    let junk =
        (0..6400).flat_map(|i| [2, 79, 81, 6319, 6321, 6398].map(|k| (i, (i + k) % 6400, 1e-15)));
    let iterations = |a: &CsrMatrix| assert_solves(a, &b, &options("cg", Precond::Amg)).iterations;
    for disguised in [
        from_entries(6400, flipped),
        from_entries(6400, entries().chain(junk)),
    ] {
        assert!(iterations(&disguised) <= iterations(&a) + 2);
    }
}

#[test]
fn multigrid_keeps_the_displacements_of_a_truss_apart() {
    const SIDE: usize = 70;
    let mut entries: Vec<_> = (0..2 * SIDE).map(|i| (i, i, 1.0)).collect();
    for (node, (dx, dy)) in
        (0..SIDE * SIDE).flat_map(|node| [(1, 0), (0, 1), (1, 1), (-1, 1)].map(|bar| (node, bar)))
    {
        let (x, y) = ((node % SIDE).wrapping_add_signed(dx), node / SIDE + dy);
        if x < SIDE && y < SIDE {
            let other = y * SIDE + x;
            let stretch = [
                (2 * node, -dx as f64),
                (2 * node + 1, -(dy as f64)),
                (2 * other, dx as f64),
                (2 * other + 1, dy as f64),
            ];
            entries.extend(
                stretch
                    .iter()
                    .flat_map(|&(i, u)| stretch.map(|(j, v)| (i, j, u * v))),
            );
        }
    }
    let a = from_entries(2 * SIDE * SIDE, entries);
    let report = assert_solves(
        &a,
        &random_vector(a.rows(), 1),
        &options("cg", Precond::Amg),
    );
    assert!((2..30).contains(&report.iterations), "{report}");
}

#[test]
fn a_narrow_band_is_solved_directly() {
    let beam = laplacian(300, (1..300).map(|i| (i - 1, i, 1.0)), 1e-2);
    assert!(
        assert_solves(&(&beam * &beam), &[1.0; 300], &options("cg", Precond::Amg)).iterations <= 2
    );
}

#[test]
fn auto_switches_only_when_it_pays_and_remembers() {
    let stages = |report: &Report| {
        report
            .stages()
            .iter()
            .map(|stage| stage.precond)
            .collect::<Vec<_>>()
    };
    let b = random_vector(90_000, 1);
    let easy = assert_solves(
        &laplacian(90_000, grid_edges(300), 1.0),
        &b,
        &Options::new(),
    );
    assert_eq!(stages(&easy), [Precond::Jacobi]);

    let mut solver = Solver::new(
        problems::poisson_2d(300).unwrap(),
        &options("atc1", Precond::Auto),
    )
    .unwrap();
    let hard = solver.solve(&b, &mut vec![0.0; 90_000]).unwrap();
    assert_eq!(stages(&hard), [Precond::Jacobi, Precond::Amg]);
    assert!(hard.stages()[0].iterations < 40, "{:?}", hard.stages());
    assert!(
        hard.converged()
            && hard
                .stages()
                .iter()
                .all(|stage| stage.method.name() == "atc1")
    );
    assert_eq!(
        hard.iterations,
        hard.stages().iter().map(|stage| stage.iterations).sum()
    );
    assert_eq!(
        stages(&solver.solve(&b, &mut vec![0.0; 90_000]).unwrap()),
        [Precond::Amg]
    );
}

#[test]
fn a_users_preconditioner_applies_to_the_matrix_as_given() {
    let (a, b) = (
        problems::diffusion_2d(10, 1e3, 1).unwrap(),
        random_vector(100, 1),
    );
    for (method, precond) in [("atc1", Precond::None), ("cg", Precond::Auto)] {
        let mut exact = Solver::new(&a, &options("cg", Precond::Amg).rtol(1e-11)).unwrap();
        let mut solver = Solver::new(&a, &options(method, precond)).unwrap();
        let inverse = move |r: &[f64], z: &mut [f64]| {
            z.fill(0.0);
            drop(exact.solve(r, z).unwrap());
        };
        solver.set_preconditioner(inverse).unwrap();
        let report = solver.solve(&b, &mut [0.0; 100]).unwrap();
        assert_eq!(
            (report.converged(), report.iterations, report.precond),
            (true, 1, Precond::Custom)
        );
    }
}

#[test]
fn a_preconditioner_that_is_not_definite_is_named() {
    let a = problems::poisson_2d(10).unwrap();
    for method in ["atc1", "sd", "cg"] {
        for signs in [[-1.0, -1.0], [1.0, -0.3], [0.0, 0.0], [1.0, f64::NAN]] {
            let mut solver = Solver::new(&a, &options(method, Precond::Auto)).unwrap();
            let flip =
                move |r: &[f64], z: &mut [f64]| (0..100).for_each(|i| z[i] = signs[i % 2] * r[i]);
            solver.set_preconditioner(flip).unwrap();
            let result = solver.solve(&random_vector(100, 1), &mut [0.0; 100]);
            assert!(
                matches!(result, Err(Error::PreconditionerNotPositiveDefinite)),
                "{method}, {signs:?}: {result:?}"
            );
        }
    }
}
