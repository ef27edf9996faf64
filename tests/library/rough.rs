//! Multigrid on rough weights, stretched elements and trees.

use spgsolve::sprs::kronecker_product;

use crate::*;

fn iterations(a: &CsrMatrix, method: &str) -> usize {
    let b = multiply(a, &random_vector(a.rows(), 1));
    assert_solves(a, &b, &options(method, Precond::Amg)).iterations
}

#[test]
fn unrelated_weights_over_eight_orders_cost_few_iterations() {
    let mut random = generator(1);
    let edges = cube(28, |_| 10_f64.powf(random.random_range(-4.0..4.0)));
    let a = laplacian(28 * 28 * 28, edges, 0.0);
    assert!((5..=25).contains(&iterations(&a, "cg")));
    assert!(iterations(&a, "atc1") <= 40);
}

#[test]
fn a_weak_direction_is_not_taken_for_another_field() {
    let mut random = generator(1);
    let edges = cube(24, |axis| {
        [0.002, 0.01, 1.0][axis] * random.random_range(0.1..1.0)
    });
    assert!((5..=20).contains(&iterations(&laplacian(24 * 24 * 24, edges, 0.0), "cg")));
}

#[test]
fn fields_that_are_coupled_in_few_places_stay_apart() {
    let (side, mut random) = (120, generator(1));
    let mut entries: Vec<_> = (0..2 * side).map(|i| (i, i, 1.0)).collect();
    for (p, q, _) in grid_edges(side) {
        // An assembly leaves rounding in the place of most zeros.
        let shear: f64 =
            random.random_range(-0.95..0.95) * if random.random_bool(0.02) { 1.0 } else { 1e-17 };
        let is_stored = shear.abs() > 3e-18;
        for (i, j, sign) in [(p, p, 1.0), (q, q, 1.0), (p, q, -1.0), (q, p, -1.0)] {
            let block = [(0, 0, 1.0), (1, 1, 1.0), (0, 1, shear), (1, 0, shear)];
            let stored = block.into_iter().take(if is_stored { 4 } else { 2 });
            entries.extend(stored.map(|(r, c, value)| (2 * i + r, 2 * j + c, sign * value)));
        }
    }
    assert!((5..=20).contains(&iterations(&from_entries(2 * side * side, entries), "cg")));
}

#[test]
fn bricks_may_thin_towards_a_wall() {
    const SIDE: usize = 22;
    // The stiffness and the mass of linear elements whose lengths grow by this `ratio`.
    let line = |ratio: f64| {
        let lengths = (1..SIDE).map(|i| (i, ratio.powi(i as i32 - SIDE as i32)));
        let mass = lengths.clone().flat_map(|(i, h)| {
            [
                (i, i, h / 3.0),
                (i - 1, i - 1, h / 3.0),
                (i, i - 1, h / 6.0),
                (i - 1, i, h / 6.0),
            ]
        });
        let stiffness = laplacian(SIDE, lengths.clone().map(|(i, h)| (i - 1, i, 1.0 / h)), 0.0);
        (stiffness, from_entries(SIDE, mass))
    };
    let product = |a: &CsrMatrix, b: &CsrMatrix| kronecker_product(a.view(), b.view());
    let ((k, m), (wall_k, wall_m)) = (line(1.0), line(1.35));
    let in_plane = &product(&k, &m) + &product(&m, &k);
    let a = &product(&in_plane, &wall_m) + &product(&product(&m, &m), &wall_k);
    assert!((5..=45).contains(&iterations(&a, "cg")));
}

#[test]
fn trees_and_chains_are_eliminated() {
    const N: usize = 20_000;
    let mut random = generator(1);
    let bushy: Vec<_> = (1..N).map(|i| (i, random.random_range(0..i))).collect();
    let chain = (1..N).map(|i| (i * 7919 % N, (i - 1) * 7919 % N)).collect();
    for ends in [bushy, chain] {
        let weighted = ends
            .into_iter()
            .map(|(i, j)| (i, j, 10_f64.powf(random.random_range(0.0..3.0))));
        assert!(iterations(&laplacian(N, weighted, 0.0), "cg") <= 3);
    }
}

#[test]
fn elimination_loses_no_unknown_to_its_units() {
    let (n, mut random) = (20_000, generator(1));
    let edges: Vec<_> = (1..n)
        .map(|i: usize| (i, i.saturating_sub(random.random_range(1..30)), 1.0))
        .collect();
    let units = random_vector(n, 2).into_iter().map(|x| 1e3_f64.powf(x));
    let s = from_entries(n, units.enumerate().map(|(i, unit)| (i, i, unit)));
    let scaled = &(&s * &laplacian(n, edges, 0.01)) * &s;
    // Out of its narrow band, which would go to the factor.
    let a = select(&scaled, &shuffled(n));
    let b = multiply(&select(&s, &shuffled(n)), &random_vector(n, 3));
    assert!(assert_solves(&a, &b, &options("cg", Precond::Amg)).iterations <= 40);
}

#[test]
fn a_unit_diagonal_hides_no_smooth_error() {
    let mut random = generator(1);
    let edges =
        grid_edges(150).map(|(i, j, _)| (i, j, 10_f64.powf(random.random_range(-1.0..1.0))));
    let a = laplacian(22_500, edges, 1e-6);
    let s = from_entries(22_500, (0..22_500).map(|i| (i, i, a[[i, i]].powf(-0.5))));
    let normalised = &(&s * &a) * &s;
    assert!(2 * iterations(&normalised, "cg") <= 3 * iterations(&a, "cg"));
}

#[test]
fn small_floating_pieces_in_any_units_stay_solvable() {
    let (n, mut random) = (30_000, generator(1));
    let mut edges: Vec<_> = grid_edges(100).collect();
    for i in (10_000..n).flat_map(|i| [i; 6]) {
        edges.push((i, i - i % 100 + random.random_range(0..100), 1.0));
    }
    let units = random_vector(n, 2).into_iter().map(|x| 100_f64.powf(x));
    let s = from_entries(n, units.enumerate().map(|(i, unit)| (i, i, unit)));
    assert!(iterations(&(&(&s * &laplacian(n, edges, 0.0)) * &s), "cg") <= 60);
}

#[test]
fn new_weights_get_new_aggregates() {
    let rough = |seed: u64| {
        let mut random = generator(seed);
        laplacian(
            8000,
            cube(20, |_| 10_f64.powf(random.random_range(-3.0..3.0))),
            1e-6,
        )
    };
    let (old, new, b) = (rough(1), rough(2), random_vector(8000, 1));
    let mut solver = Solver::new(&old, &options("cg", Precond::Amg)).unwrap();
    solver.update_values(new.data()).unwrap();
    let report = solver.solve(&b, &mut vec![0.0; 8000]).unwrap();
    assert!(report.converged() && report.iterations <= 25, "{report}");
}
