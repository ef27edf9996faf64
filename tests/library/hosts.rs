//! A solver that lives inside a host's own types and threads.

use spgsolve::{
    FnOperator, Matrix, Method, Triangle, problems,
    sprs::{CsMat, CsMatI},
};

use crate::*;

#[track_caller]
fn assert_solves_with(solver: &mut Solver<'_>, a: &CsrMatrix) -> (&'static str, Precond) {
    let (b, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    let report = solver.solve(&b, &mut x).unwrap();
    assert!(
        report.converged() && relative_residual(a, &b, &x) <= 1e-8,
        "{report}"
    );
    (report.method.name(), report.precond)
}

#[test]
fn any_owned_sprs_matrix_gives_a_solver_that_borrows_nothing() {
    let (a, options) = (problems::poisson_2d(9).unwrap(), Options::new());
    let single = a.map(|&value| value as f32);
    let usual: CsMat<f64> = a.to_other_types();
    let narrow: CsMatI<f32, i16, u32> = single.to_other_types();
    let solvers: [Solver<'static>; 4] = [
        Solver::new(usual.to_csc(), &options).unwrap(),
        Solver::new(usual, &options).unwrap(),
        Solver::new(narrow, &options).unwrap(),
        Solver::new(single.clone(), &options).unwrap(),
    ];
    for mut solver in solvers {
        assert_solves_with(&mut solver, &a);
    }
    assert_solves_with(&mut Solver::new(&single, &options).unwrap(), &a);
}

/// The same graph as `grid_edges(20)`, and as many entries, with one edge moved.
fn rewired(shift: f64) -> CsrMatrix {
    laplacian(400, grid_edges(20).skip(1).chain([(0, 399, 1.0)]), shift)
}

#[test]
fn an_update_sees_whether_the_pattern_has_changed() {
    let first = laplacian(400, grid_edges(20), 0.1);
    assert_eq!(first.nnz(), rewired(0.1).nnz());
    for precond in PRECONDS {
        let mut solver = Solver::new(first.clone(), &options("atc1", precond)).unwrap();
        for a in [
            first.map(|a| 3.0 * a),
            rewired(0.1),
            rewired(2.0),
            problems::poisson_2d(7).unwrap(),
        ] {
            solver.update(&a).unwrap();
            assert_eq!(assert_solves_with(&mut solver, &a).0, "atc1");
        }
    }
}

#[test]
fn later_values_come_in_the_order_of_the_latest_matrix() {
    let whole = Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0]).unwrap();
    let half = Matrix::from_csr(&[0, 1, 3], &[0, 1, 0], &[4.0, 3.0, 1.0]).unwrap();
    let mut solver = Solver::new(whole, &Options::new()).unwrap();
    solver
        .update(half.mirror(Triangle::Lower).unwrap())
        .unwrap();
    solver.update_values(&[2.0, 5.0, -1.0]).unwrap();
    assert_solves_with(
        &mut solver,
        &from_entries(2, [(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 5.0)]),
    );
}

#[test]
fn a_new_pattern_keeps_the_users_rule_preconditioner_bounds_and_sign() {
    let first = laplacian(400, grid_edges(20), 0.1);
    let rule = || "bb2".parse::<Method>().unwrap().to_rule().unwrap();
    let mut solver = Solver::new(first.clone(), &Options::new()).unwrap();
    solver.set_rule(rule()).unwrap();
    solver
        .set_preconditioner(|r: &[f64], z: &mut [f64]| z.copy_from_slice(r))
        .unwrap();
    solver.update(rewired(0.1)).unwrap();
    assert_eq!(
        assert_solves_with(&mut solver, &rewired(0.1)),
        ("bb2", Precond::Custom)
    );

    let mut solver = Solver::new(first.map(|a| -a), &Options::new().negate(true)).unwrap();
    solver.set_rule(rule()).unwrap();
    let upper = random_vector(400, 3);
    solver.set_bounds(f64::NEG_INFINITY, &upper).unwrap();
    solver.update(rewired(0.1).map(|a| -a)).unwrap();
    let mut x = vec![0.0; 400];
    let report = solver.solve(&[-100.0; 400], &mut x).unwrap();
    assert!(report.converged() && report.method.name() == "bb2" && x == upper);
}

#[test]
fn a_refused_update_changes_nothing() {
    let a = laplacian(400, grid_edges(20), 0.1);
    let mut solver = Solver::new(a.clone(), &Options::new()).unwrap();
    solver
        .set_preconditioner(|r: &[f64], z: &mut [f64]| z.copy_from_slice(r))
        .unwrap();
    for bad in [
        a.map(|_| f64::NAN),
        rewired(-9.0),
        problems::poisson_2d(3).unwrap(),
        CsrMatrix::zero((400, 3)),
    ] {
        assert!(solver.update(&bad).is_err());
    }
    assert!(
        solver
            .update(FnOperator::new(400, |x, y| y.copy_from_slice(x)))
            .is_err()
    );
    assert_eq!(assert_solves_with(&mut solver, &a).1, Precond::Custom);
}

#[test]
fn a_solver_is_sync_even_if_its_operator_is_not() {
    let calls = std::cell::Cell::new(0);
    let a = FnOperator::new(3, move |x, y| {
        calls.set(calls.get() + 1);
        y.copy_from_slice(x);
    });
    let solver = Solver::new(a, &Options::new()).unwrap();
    let dim = std::thread::scope(|scope| scope.spawn(|| solver.dim()).join());
    assert_eq!(dim.unwrap(), 3);
}
