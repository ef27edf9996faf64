//! A solver that lives inside a host's own types and threads.

use spgsolve::{
    problems,
    sprs::{CsMat, CsMatI},
};

use crate::*;

#[track_caller]
fn assert_solves_with(solver: &mut Solver<'_>, a: &CsrMatrix) -> Report {
    let (b, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    let report = solver.solve(&b, &mut x).unwrap();
    assert!(
        report.converged() && relative_residual(a, &b, &x) <= 1e-8,
        "{report}"
    );
    report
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
