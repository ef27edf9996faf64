//! A scattered numbering is mended inside the solver, where nobody sees it.

use std::ops::ControlFlow;

use spgsolve::problems;

use crate::*;

/// Large enough to be reordered, with rows of many sizes, one of which fixes its value by a penalty.
fn scattered() -> CsrMatrix {
    let a = problems::diffusion_2d(230, 10.0, 1).unwrap();
    let n = a.rows();
    select(
        &(&a + &from_entries(n, [(77, 77, 1e30), (5000, 5000, 1e8)])),
        &shuffled(n),
    )
}

#[test]
fn iterates_and_a_users_preconditioner_keep_the_given_order() {
    let a = scattered();
    let b = random_vector(a.rows(), 1);
    let mut solver = Solver::new(&a, &options("cg", Precond::Amg)).unwrap();
    let mut x = vec![0.0; b.len()];
    let report = solver.solve_with_iterates(&b, &mut x, |step, x| {
        assert!((relative_residual(&a, &b, x) / step.relative_residual - 1.0).abs() < 0.05);
        ControlFlow::Continue(())
    });
    assert!(report.unwrap().iterations < 40 && relative_residual(&a, &b, &x) <= 1e-8);

    let mut z = vec![0.0; b.len()];
    solver.precondition(&multiply(&a, &x), &mut z).unwrap();
    assert!(distance(&z, &x) < 0.9 * distance(&x, &vec![0.0; b.len()]));

    let mut exact = Solver::new(&a, &options("cg", Precond::Cholesky)).unwrap();
    let inverse = move |r: &[f64], z: &mut [f64]| {
        z.fill(0.0);
        drop(exact.solve(r, z).unwrap());
    };
    solver.set_preconditioner(inverse).unwrap();
    let report = solver.solve(&b, &mut vec![0.0; b.len()]).unwrap();
    assert!(report.converged() && report.iterations <= 2, "{report}");
}

#[test]
fn bounds_and_new_values_keep_the_given_order() {
    let a = scattered();
    let (b, n) = (random_vector(a.rows(), 1), a.rows());
    let halved = a.map(|value| 0.5 * value);
    let mut solver = Solver::new(&halved, &Options::new()).unwrap();
    solver.update_values(a.data()).unwrap();
    let lower: Vec<_> = random_vector(n, 2).iter().map(|x| 0.1 * x - 0.2).collect();
    solver.set_bounds(&lower, f64::INFINITY).unwrap();
    let mut x = vec![0.0; n];
    let report = solver.solve(&b, &mut x).unwrap();
    assert!(report.converged() && report.active_lower > 10, "{report}");
    let (g, multipliers) = (gradient(&a, &b, &x), solver.multipliers().unwrap());
    assert!((0..n).all(|i| x[i] >= lower[i] && (multipliers[i] == 0.0 || x[i] == lower[i])));
    assert!(distance(&g, multipliers) <= 1e-8 * norm(&b));
}

#[test]
fn coordinates_follow_their_nodes_with_the_same_bits_on_any_threads() {
    let beam = beam([120, 12, 12], 3);
    let nodes = shuffled(beam.a.rows() / 3);
    let unknowns: Vec<_> = nodes
        .iter()
        .flat_map(|node| 3 * node..3 * node + 3)
        .collect();
    let coordinates: Vec<_> = unknowns.iter().map(|&i| beam.coordinates[i]).collect();
    let (a, b) = (select(&beam.a, &unknowns), random_vector(unknowns.len(), 1));
    let options = options("cg", Precond::Amg)
        .rtol(1e-6)
        .coordinates(coordinates, 3);
    let [(x, report), (other_x, _)] =
        [1, 3].map(|threads| run(&a, &b, &options.clone().threads(threads)));
    assert!(report.converged() && report.iterations <= 35, "{report}");
    assert!(x == other_x && relative_residual(&a, &b, &x) <= 1e-6);
}
