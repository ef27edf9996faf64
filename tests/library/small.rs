//! The short path for small systems, and its hand-over to the general solver.

use spgsolve::{Error, Matrix, Status, problems};

use crate::*;

fn is_short(report: &Report) -> bool {
    report.stages().len() == 1 && (report.precond, report.iterations) == (Precond::Cholesky, 1)
}

#[test]
fn it_agrees_with_gaussian_elimination_in_any_order() {
    let grid = problems::diffusion_2d(20, 100.0, 1).unwrap();
    let graphs =
        [1, 2, 7, 8, 9, 65].map(|n| laplacian(n, (1..n).map(|i| (i, i * i % 7 % i, 1.0)), 0.1));
    let two_parts = laplacian(200, (2..200).map(|i| (i, i % 2, 1.0)), 0.5);
    for a in [select(&grid, &shuffled(400)), grid, two_parts]
        .into_iter()
        .chain(graphs)
    {
        let b = random_vector(a.rows(), 1);
        let ((x, report), exact) = (run(&a, &b, &Options::new()), dense_solve(&a, &b));
        assert!(
            is_short(&report) && distance(&x, &exact) <= 1e-11 * norm(&exact),
            "{report}"
        );
    }
}

#[test]
fn values_that_do_not_suit_it_go_to_the_general_solver() {
    let a = Matrix::from_csr(&[0, 2, 4], &[0, 1, 0, 1], &[4.0, 1.0, 1.0, 3.0]).unwrap();
    let mut solver = Solver::new(a, &Options::new()).unwrap();
    let solve = |solver: &mut Solver<'_>| solver.solve(&[6.0, 7.0], &mut [0.0; 2]).unwrap();
    assert!(matches!(
        solver.update_values(&[4.0, 1.0, 2.0, 3.0]),
        Err(Error::NotSymmetric { .. })
    ));
    for bad in [f64::NAN, f64::INFINITY, -1.0] {
        assert!(solver.update_values(&[bad, 1.0, 1.0, 3.0]).is_err());
        assert!(is_short(&solve(&mut solver)));
    }
    solver.update_values(&[1.0, -1.0, -1.0, 1.0]).unwrap();
    assert_eq!(solve(&mut solver).status, Status::Stagnated);
}
