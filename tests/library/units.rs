//! `converged` means the right x, in whatever units the system is written.

use spgsolve::{FnOperator, Note, RelativeTo, problems};

use crate::*;

const SIDE: usize = 12;
const N: usize = SIDE * SIDE;

fn largest(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

fn is_prolonged(report: &Report) -> bool {
    let is_own_scale = |note: &Note| matches!(note, Note::OwnScale { .. });
    report.notes().iter().any(is_own_scale)
}

/// A well-conditioned system with penalties or other units, and its b.
fn random_system(seed: u64) -> (CsrMatrix, Vec<f64>) {
    let mut random = generator(seed);
    let mut a = laplacian(N, grid_edges(SIDE), 0.1);
    let (mut b, mut penalties) = (random_vector(N, seed), Vec::new());
    let (count, penalty) = (
        [1, N / 10, N / 3][random.random_range(0..3)],
        10_f64.powi(random.random_range(4..11)),
    );
    // Each penalty holds a combination of `width` unknowns at a value of order 1.
    let width = seed as usize % 4;
    for first in shuffled(N / 3).into_iter().take(count).map(|k| 3 * k) {
        let terms: Vec<_> = (first..first + width)
            .map(|i| (i, random.random_range(0.3..1.0)))
            .collect();
        for &(i, u) in &terms {
            penalties.extend(terms.iter().map(|&(j, v)| (i, j, penalty * (u * v))));
            b[i] += penalty * u;
        }
    }
    a = &a + &from_entries(N, penalties);
    if width > 0 {
        return (a, b);
    }
    let mut units = vec![1.0; N];
    for i in shuffled(N).into_iter().take(3 * count) {
        units[i] = 10_f64.powi(random.random_range(-4..=5));
    }
    let entries = a.iter().map(|(&a, (i, j))| (i as usize, j as usize, a));
    let a = from_entries(
        N,
        entries.map(|(i, j, a)| (i, j, a * (units[i] * units[j]))),
    );
    let b = match seed % 8 {
        0 => multiply(&a, &b),
        _ => b.iter().zip(&units).map(|(b, unit)| b * unit).collect(),
    };
    (a, b)
}

#[test]
fn converged_means_the_x_of_a_direct_solver() {
    let (mut converged, mut prolonged) = (0, 0);
    for seed in 0..64 {
        let (a, b) = random_system(seed);
        let direct = dense_solve(&a, &b);
        let tolerance = match seed / 8 % 3 {
            0 => |options: Options, _| options,
            1 => |options: Options, b_norm: f64| options.rtol(0.0).atol(1e-8 * b_norm),
            _ => |options: Options, _| options.relative_to(RelativeTo::Start),
        };
        for (method, precond, upper) in [
            ("auto", Precond::Auto, f64::INFINITY),
            ("atc1", Precond::Auto, f64::INFINITY),
            ("cg", Precond::Jacobi, f64::INFINITY),
            ("cg", Precond::Fsai, f64::INFINITY),
            ("auto", Precond::Auto, 2.0 * largest(&direct)),
        ] {
            let options = tolerance(options(method, precond).max_iter(3000), norm(&b));
            let (mut solver, mut x) = (Solver::new(&a, &options).unwrap(), [0.0; N]);
            solver.set_bounds(-upper, upper).unwrap();
            let report = solver.solve(&b, &mut x).unwrap();
            let error = distance(&x, &direct) / largest(&direct);
            assert!(
                !report.converged() || error < 1e-4,
                "seed {seed}, {method}, {precond}, {upper}: {error:e}"
            );
            converged += usize::from(report.converged());
            prolonged += usize::from(is_prolonged(&report));
        }
    }
    assert!(
        converged > 280 && prolonged > 150,
        "{converged}, {prolonged}"
    );
}

/// Layers of a grid with these conductivities, between a side that is held at 1 and one at 2.
fn layers(conductivity: impl Fn(usize) -> f64) -> (CsrMatrix, Vec<f64>) {
    let edges = grid_edges(SIDE).map(|(i, j, _)| {
        let [here, there] = [i, j].map(|cell| conductivity(cell / SIDE));
        (i, j, here.min(there))
    });
    let sides = (0..SIDE).chain(N - SIDE..N);
    let (springs, mut b): (Vec<_>, _) = (
        sides.map(|i| (i, i, conductivity(i / SIDE))).collect(),
        vec![0.0; N],
    );
    for &(i, _, spring) in &springs {
        b[i] = spring * if i < SIDE { 1.0 } else { 2.0 };
    }
    (&laplacian(N, edges, 0.0) + &from_entries(N, springs), b)
}

#[test]
fn a_graded_coefficient_or_a_stiff_layer_between_soft_ones_is_solved() {
    let graded = layers(|layer| 0.1_f64.powi(layer as i32));
    let sandwich = layers(|layer| if layer % 4 == 2 { 1e-9 } else { 1.0 });
    for (a, b) in [graded, sandwich] {
        let direct = dense_solve(&a, &b);
        for method in ["auto", "atc1"] {
            let (x, report) = run(&a, &b, &options(method, Precond::Auto));
            assert!(report.converged(), "{method}: {report}");
            assert!(distance(&x, &direct) < 1e-4, "{method}");
        }
    }
}

#[test]
fn nodes_that_slide_along_a_line_are_solved() {
    // Each node has three unknowns, and a penalty across the direction t.
    let t = [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0];
    let penalty = (0..3 * N).map(|k| {
        let (first, i, j) = (k / 9 * 3, k / 3 % 3, k % 3);
        (
            first + i,
            first + j,
            1e9 * (f64::from(i == j) - t[i] * t[j]),
        )
    });
    let a = &laplacian(N, grid_edges(SIDE), 0.1) + &from_entries(N, penalty);
    let b = multiply(&a, &random_vector(N, 1));
    for method in ["auto", "atc1"] {
        let (x, report) = run(&a, &b, &options(method, Precond::Auto));
        assert!(report.converged() && is_prolonged(&report), "{report}");
        assert!(distance(&x, &random_vector(N, 1)) < 1e-4, "{method}");
    }
}

#[test]
fn an_operator_with_a_graded_diagonal_is_solved() {
    let (a, b) = layers(|layer| 0.1_f64.powi(layer as i32));
    let operator = FnOperator::new(N, |x, y| y.copy_from_slice(&multiply(&a, x)))
        .with_diagonal((0..N).map(|i| a[[i, i]]).collect::<Vec<_>>());
    let solution = spgsolve::solve(operator, &b).unwrap();
    assert!(is_prolonged(&solution.report));
    assert!(distance(&solution.x, &dense_solve(&a, &b)) < 1e-5);
}

#[test]
fn a_tolerance_beyond_reach_does_not_end_the_solve_before_the_small_rows() {
    let (a, b) = layers(|layer| 0.01_f64.powi(layer as i32));
    let (x, report) = run(&a, &b, &options("cg", Precond::Jacobi).rtol(0.0));
    assert!(report.is_at_rounding_floor(), "{report}");
    assert!(distance(&x, &dense_solve(&a, &b)) < 1e-10);
}

#[test]
fn an_ordinary_solve_ends_at_the_first_iterate_that_meets_the_residual_test() {
    let a = problems::diffusion_2d(40, 100.0, 1).unwrap();
    for b in [vec![1.0; 1600], random_vector(1600, 1)] {
        let report = assert_solves(&a, &b, &options("cg", Precond::Jacobi));
        let sooner = options("cg", Precond::Jacobi).max_iter(report.iterations - 1);
        assert!(
            !is_prolonged(&report) && relative_residual(&a, &b, &run(&a, &b, &sooner).0) > 1e-8
        );
    }
}
