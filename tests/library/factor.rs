//! The sparse Cholesky factor.

use spgsolve::{Error, Kernel, Status, problems};

use crate::*;

fn direct() -> Options {
    options("cg", Precond::Cholesky)
}

/// Each unknown of `a` as a node of `size` coupled ones. `place(node, k)` numbers them.
fn with_nodes(
    a: &CsrMatrix,
    size: usize,
    place: impl Fn(usize, usize) -> usize + Copy,
) -> CsrMatrix {
    let entries = a.iter().flat_map(|(&value, (i, j))| {
        (0..size * size).map(move |k| {
            let (p, q) = (k / size, k % size);
            (
                place(i as usize, p),
                place(j as usize, q),
                value * if p == q { 1.0 } else { 0.3 },
            )
        })
    });
    from_entries(size * a.rows(), entries)
}

fn dense(n: usize, rank: usize) -> CsrMatrix {
    let columns: Vec<_> = (0..n).map(|i| random_vector(rank, i as u64)).collect();
    let entry = |i: usize, j: usize| columns[i].iter().zip(&columns[j]).map(|(a, b)| a * b).sum();
    from_entries(n, (0..n * n).map(|k| (k / n, k % n, entry(k / n, k % n))))
}

/// Matrices that between them take every kind of node, panel and update.
fn kinds() -> Vec<CsrMatrix> {
    let solid = problems::poisson_3d(9).unwrap();
    let tree = (1..3000).map(|i| (i, (i - 1) / 3, 1.0 + (i % 7) as f64));
    let star = (1..900).map(|i| (0, i, 0.01)).chain(grid_edges(30));
    let hubs = (0..70).flat_map(|hub| {
        (hub..10_000)
            .step_by(3 + hub % 2)
            .map(move |i| (140 * hub, i, 0.01))
    });
    let hubs = hubs.filter(|&(i, j, _)| i != j);
    vec![
        problems::diffusion_2d(90, 1e3, 1).unwrap(),
        problems::poisson_3d(20).unwrap(),
        with_nodes(&solid, 3, |node, k| 3 * node + k),
        with_nodes(&solid, 4, |node, k| node + 729 * k),
        laplacian(3000, tree, 1e-3),
        laplacian(900, star, 1e-3),
        laplacian(10_000, hubs.chain(grid_edges(100)), 1e-3),
        laplacian(2500, random_edges(2500, 1), 1e-3),
        laplacian(700, [], 2.0),
        dense(301, 400),
    ]
}

#[test]
fn one_step_solves_any_definite_matrix() {
    for (kind, a) in kinds().iter().enumerate() {
        for method in ["cg", "atc1"] {
            let report = assert_solves(
                a,
                &random_vector(a.rows(), 1),
                &options(method, Precond::Cholesky),
            );
            assert_eq!(
                (report.iterations, report.precond),
                (1, Precond::Cholesky),
                "{kind}"
            );
            assert!(report.backward_error < 1e-15, "{kind}: {report:?}");
        }
    }
}

#[test]
fn so_it_does_for_small_random_ones() {
    for seed in 0..300 {
        let mut random = generator(seed);
        let n = random.random_range(1..60);
        let edges: Vec<_> = (0..random.random_range(0..4 * n))
            .map(|_| {
                (
                    random.random_range(0..n),
                    random.random_range(0..n),
                    random.random_range(0.1..1.0),
                )
            })
            .collect();
        let a = with_nodes(
            &laplacian(n, edges, 0.1),
            1 + seed as usize % 3,
            |node, k| node + n * k,
        );
        assert_eq!(
            assert_solves(&a, &random_vector(a.rows(), 1), &direct()).iterations,
            1,
            "{seed}"
        );
    }
}

#[test]
fn its_bits_depend_on_neither_threads_nor_kernel() {
    for a in kinds() {
        let b = random_vector(a.rows(), 1);
        let (x, _) = run(&a, &b, &direct().threads(1));
        for (threads, kernel) in (2..).zip(Kernel::available()) {
            assert!(x == run(&a, &b, &direct().threads(threads).kernel(kernel)).0);
        }
    }
}

#[test]
fn a_pattern_need_not_be_symmetric() {
    let grid = laplacian(400, grid_edges(20), 0.1);
    let entries = grid
        .iter()
        .map(|(&value, (i, j))| (i as usize, j as usize, value));
    let strays = (0..100).map(|i| (i, 399 - i, if i % 2 == 0 { 0.0 } else { 1e-14 }));
    let a = from_entries(400, entries.chain(strays));
    assert_eq!(
        assert_solves(&a, &random_vector(400, 1), &direct()).iterations,
        1
    );
}

#[test]
fn null_pivots_solve_a_semidefinite_matrix_without_drift() {
    for a in [
        dense(200, 120),
        with_nodes(&laplacian(900, grid_edges(30), 0.0), 3, |node, k| {
            3 * node + k
        }),
    ] {
        for (a, rtol) in [(a.map(|&value| to_single(value)), 1e-4), (a, 1e-8)] {
            let expected = random_vector(a.rows(), 1);
            let (x, report) = run(&a, &multiply(&a, &expected), &direct().rtol(rtol));
            assert!(report.converged() && report.iterations <= 3, "{report}");
            assert!(norm(&x) < 100.0 * norm(&expected));
        }
    }
}

#[test]
fn a_negative_pivot_is_refused_with_its_row() {
    // Only these two rows are joined so strongly that a pivot turns negative.
    let edges = grid_edges(30).map(|(i, j, _)| (i, j, 0.01));
    let pair = [
        (500, 501, 0.7),
        (501, 500, 0.7),
        (501, 502, 0.8),
        (502, 501, 0.8),
    ];
    let a = &laplacian(900, edges, 0.96) + &from_entries(900, pair);
    let Err(Error::NotPositiveDefinite(text)) = Solver::new(&a, &direct()) else {
        panic!("it was accepted")
    };
    assert!(
        (501..=503).any(|row| text.ends_with(&format!("row {row}"))),
        "{text}"
    );
}

#[test]
fn new_values_give_what_a_new_solver_gives_and_bad_ones_change_nothing() {
    let [a, other] = [1, 2].map(|seed| problems::diffusion_2d(40, 1e3, seed).unwrap());
    let b = random_vector(1600, 1);
    let mut solver = Solver::new(&a, &direct()).unwrap();
    solver.update_values(other.data()).unwrap();
    let indefinite = laplacian(1600, grid_edges(40), -0.1);
    assert!(matches!(
        solver.update_values(indefinite.data()),
        Err(Error::NotPositiveDefinite(_))
    ));
    let mut x = vec![0.0; 1600];
    assert!(solver.solve(&b, &mut x).unwrap().converged());
    assert_eq!(x, run(&other, &b, &direct()).0);
}

#[test]
fn a_beam_beyond_double_precision_still_gets_most_of_b() {
    let n = 10_000_usize;
    let stencil = |i: usize| {
        (i.saturating_sub(2)..n.min(i + 3)).map(move |j| (i, j, [3.0, -2.0, 0.5][i.abs_diff(j)]))
    };
    let (a, b) = (from_entries(n, (0..n).flat_map(stencil)), vec![1.0; n]);
    let (x, report) = run(&a, &b, &direct());
    assert_eq!(report.status, Status::Stagnated);
    assert!(relative_residual(&a, &b, &x) < 0.3, "{report}");
}

#[test]
fn direct_gives_every_entry_of_x_however_small() {
    let (a, mut b) = (laplacian(400, grid_edges(20), 100.0), [0.0; 400]);
    b[0] = 1.0;
    let (x, report) = run(&a, &b, &Options::new().precond(Precond::Direct));
    assert!(report.converged() && report.precond == Precond::Cholesky);
    assert!(x[399] < 1e-60);
    for (x, direct) in x.iter().zip(dense_solve(&a, &b)) {
        assert!((x / direct - 1.0).abs() < 1e-12);
    }
}

#[test]
fn direct_iterates_where_the_factor_is_too_large() {
    let n = 150_000;
    let ends = shuffled(n);
    let edges = (0..n).flat_map(|i| [ends[i], ends[ends[i]], (i + 1) % n].map(|j| (i, j, 1.0)));
    let options = Options::new().precond(Precond::Direct);
    let report = assert_solves(&laplacian(n, edges, 1.0), &random_vector(n, 1), &options);
    assert_eq!(report.precond, Precond::Jacobi);
}
