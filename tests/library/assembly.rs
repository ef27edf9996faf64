//! Systems as people assemble them: with penalties, unit rows, rounded values or the other sign.

use spgsolve::{Error, FnOperator, Note, RelativeTo, sprs::CsMatI};

use crate::*;

const SIDE: usize = 30;
const N: usize = SIDE * SIDE;

fn is_edge(i: usize) -> bool {
    !(SIDE..N - SIDE).contains(&i)
}

/// A smooth x of order 1, and the load that gives it on a grid whose two edges are held there.
fn exact() -> (Vec<f64>, Vec<f64>) {
    let x: Vec<_> = (0..N)
        .map(|i| 1.0 + (i as f64 / N as f64).powi(2))
        .collect();
    let load = multiply(&laplacian(N, grid_edges(SIDE), 0.0), &x);
    (x, load)
}

/// The grid, with each entry replaced by `entry(i, j, value)`.
fn grid_with(entry: impl Fn(usize, usize, f64) -> f64) -> CsrMatrix {
    let grid = laplacian(N, grid_edges(SIDE), 0.0);
    let places = grid
        .iter()
        .map(|(&value, (i, j))| (i as usize, j as usize, value));
    from_entries(N, places.map(|(i, j, value)| (i, j, entry(i, j, value))))
}

fn penalised(penalty: f64) -> (CsrMatrix, Vec<f64>) {
    let (x, load) = exact();
    let a = grid_with(|i, j, value| {
        if i == j && is_edge(i) {
            value + penalty
        } else {
            value
        }
    });
    let b = (0..N).map(|i| load[i] + if is_edge(i) { penalty * x[i] } else { 0.0 });
    (a, b.collect())
}

/// Unit rows on the edges, and the grid times `scale` between them.
fn with_unit_rows(scale: f64, keeps_columns: bool) -> (CsrMatrix, Vec<f64>) {
    let a = grid_with(|i, j, value| match (is_edge(i), is_edge(j)) {
        (true, _) => f64::from(i == j),
        (false, true) if !keeps_columns => 0.0,
        _ => scale * value,
    });
    let b = multiply(&a, &exact().0);
    (a, b)
}

/// Checks x and the documented inequality with every scaled solver, and returns the last report.
#[track_caller]
fn assert_exact(a: &CsrMatrix, b: &[f64], adjust: impl Fn(Options) -> Options) -> Report {
    let solvers = PRECONDS[1..].iter().flat_map(|&p| [("atc1", p), ("cg", p)]);
    let reports = solvers.map(|(method, precond)| {
        let (x, report) = run(a, b, &adjust(options(method, precond)));
        assert!(report.converged(), "{method}, {precond}: {report}");
        assert!(relative_residual(a, b, &x) <= 1e-8, "{method}, {precond}");
        assert!(distance(&x, &exact().0) < 2e-6, "{method}, {precond}");
        report
    });
    reports.reduce(|_, last| last).unwrap()
}

fn has_own_scale(report: &Report) -> bool {
    let is_met = |note: &Note| matches!(note, Note::OwnScale { relative_residual, .. } if *relative_residual <= 1e-8);
    report.notes().iter().any(is_met)
}

#[test]
fn penalties_do_not_hide_the_other_rows() {
    for penalty in [1e7, 1e10, 1e20, 1e30, 1e100] {
        let (a, b) = penalised(penalty);
        assert!(has_own_scale(&assert_exact(&a, &b, |options| options)));
        _ = assert_exact(&a, &b, |options| options.relative_to(RelativeTo::Start));
    }
}

#[test]
fn nor_does_a_penalty_that_couples_the_rows_of_an_edge() {
    let a = grid_with(|i, j, value| match is_edge(i) && is_edge(j) {
        true => value + if i == j { 4e12 } else { 1e12 },
        false => value,
    });
    let b = multiply(&a, &exact().0);
    let (x, report) = run(&a, &b, &options("cg", Precond::Auto));
    assert!(report.converged() && has_own_scale(&report), "{report}");
    assert!(distance(&x, &exact().0) < 1e-5);
    assert!(distance(&run(&a, &b, &Options::new()).0, &exact().0) < 1e-5);
}

#[test]
fn nor_does_a_penalty_inside_an_operator() {
    let (a, b) = penalised(1e12);
    let diagonal: Vec<_> = (0..N).map(|i| a[[i, i]]).collect();
    let operator = || FnOperator::new(N, |x, y| y.copy_from_slice(&multiply(&a, x)));
    let scaled = Solver::new(operator().with_diagonal(diagonal.clone()), &Options::new());
    let mut preconditioned = Solver::new(operator(), &Options::new()).unwrap();
    let jacobi = |r: &[f64], z: &mut [f64]| (0..N).for_each(|i| z[i] = r[i] / diagonal[i]);
    preconditioned.set_preconditioner(jacobi).unwrap();
    for mut solver in [scaled.unwrap(), preconditioned] {
        let mut x = [0.0; N];
        assert!(solver.solve(&b, &mut x).unwrap().converged());
        assert!(distance(&x, &exact().0) < 1e-5);
    }
}

#[test]
fn unit_rows_are_exact_beside_coefficients_of_any_size() {
    for scale in [1e-12, 1e-5, 1e11] {
        let (a, b) = with_unit_rows(scale, false);
        assert_eq!(
            has_own_scale(&assert_exact(&a, &b, |options| options)),
            scale < 1.0
        );
        assert_eq!(run(&a, &b, &Options::new()).0[..SIDE], b[..SIDE]);
    }
}

#[test]
fn one_solver_takes_dominated_and_ordinary_right_hand_sides_in_turn() {
    let (a, dominated) = penalised(1e10);
    let (ordinary, options) = (random_vector(N, 1), options("cg", Precond::Jacobi));
    let mut solver = Solver::new(&a, &options).unwrap();
    for b in [&dominated, &ordinary, &dominated] {
        let mut x = vec![0.0; N];
        let report = solver.solve(b, &mut x).unwrap();
        assert_eq!(has_own_scale(&report), b == &dominated);
        assert_eq!(x, run(&a, b, &options).0);
    }
}

#[test]
fn a_point_load_or_a_hub_is_ordinary() {
    let spokes = (1..N).map(|i| (0, i, 1.0));
    let mut b = vec![0.0; N];
    b[0] = 1e12;
    for a in [
        laplacian(N, grid_edges(SIDE), 0.01),
        laplacian(N, spokes.chain(grid_edges(SIDE)), 0.01),
    ] {
        assert_eq!(assert_solves(&a, &b, &Options::new()).notes(), []);
    }
}

#[test]
fn a_load_that_a_bound_bears_does_not_hide_the_other_rows() {
    let a = laplacian(N, grid_edges(SIDE), 0.01);
    let mut expected = exact().0;
    expected[0] = 0.0;
    let mut b = multiply(&a, &expected);
    b[0] = -1e12;
    for method in ["auto", "atc1"] {
        let mut solver = Solver::new(&a, &options(method, Precond::Auto)).unwrap();
        solver.set_bounds(0.0, f64::INFINITY).unwrap();
        let mut x = [0.0; N];
        assert!(solver.solve(&b, &mut x).unwrap().converged());
        assert!(distance(&x, &expected) < 1e-5, "{method}");

        let mut only_that = [0.0; N];
        only_that[0] = -1e12;
        assert!(solver.solve(&only_that, &mut x).unwrap().converged());
        assert_eq!(x, [0.0; N]);
    }
}

#[test]
fn fixed_rows_may_keep_their_columns() {
    for scale in [1e-12, 1.0, 1e3] {
        let (a, b) = with_unit_rows(scale, true);
        let report = assert_exact(&a, &b, |options| options);
        assert!(matches!(report.notes()[0], Note::FixedRows { count, .. } if count == 2 * SIDE));
    }
    let (a, b) = with_unit_rows(1.0, true);
    let mut solver = Solver::new(&a, &options("atc1", Precond::None)).unwrap();
    solver.set_bounds(0.0, 5.0).unwrap();
    let mut x = [0.0; N];
    assert!(solver.solve(&b, &mut x).unwrap().converged());
    assert!(distance(&x, &exact().0) < 1e-5);
}

#[test]
fn unit_rows_may_leave_entries_on_one_side_only() {
    let chain = |middle: f64| {
        let entries = [(0, 0, 1.0), (1, 1, 1.0), (2, 0, -0.5), (2, 1, -0.5)];
        from_entries(3, entries.into_iter().chain([(2, 2, middle)]))
    };
    let solution = spgsolve::solve(chain(2.0), &[1.0, 3.0, 0.0]).unwrap();
    assert!(distance(&solution.x, &[1.0, 3.0, 1.0]) < 1e-12);
    // This one is as likely to be half of a correlation matrix.
    let result = Solver::new(chain(1.0), &Options::new());
    assert!(matches!(result, Err(Error::OneTriangle)));
}

#[test]
fn fixed_rows_excuse_no_other_asymmetry() {
    let (mut a, _) = with_unit_rows(1.0, true);
    a.set(100, 101, -1.1);
    let result = Solver::new(&a, &Options::new());
    assert!(matches!(
        result,
        Err(Error::NotSymmetric {
            row: 100,
            column: 101,
            ..
        })
    ));
    let lower = grid_with(|i, j, value| if j <= i { value } else { 0.0 });
    assert!(matches!(
        Solver::new(&lower, &Options::new()),
        Err(Error::OneTriangle)
    ));
}

#[test]
fn asymmetry_is_allowed_only_as_far_as_the_values_show_rounding() {
    let rough = spgsolve::problems::diffusion_2d(SIDE, 3.0, 1).unwrap();
    let skewed = |by: f64, round: fn(f64) -> f64| {
        let entries = rough.iter().map(|(&value, (i, j))| {
            let factor = if i < j { 1.0 + by } else { 1.0 };
            (i as usize, j as usize, round(value * factor / 7.0))
        });
        from_entries(N, entries)
    };
    let b = random_vector(N, 1);
    for round in [to_single, to_seven_digits] {
        let report = assert_solves(&skewed(2e-6, round), &b, &Options::new());
        assert_eq!(report.notes(), [Note::AsymmetricByRounding]);
        assert!(Solver::new(skewed(1e-4, round), &Options::new()).is_err());
    }
    assert!(Solver::new(skewed(2e-6, |value| value), &Options::new()).is_err());
}

#[test]
fn a_negative_definite_matrix_is_refused_unless_negated() {
    // The unit rows keep their sign, as in codes that discretise ∇² itself.
    for (a, b) in [with_unit_rows(-1.0, true), {
        let (a, b) = penalised(1e10);
        (a.map(|value| -value), b.iter().map(|b| -b).collect())
    }] {
        let error = Solver::new(&a, &Options::new()).unwrap_err();
        assert!(matches!(&error, Error::NotPositiveDefinite(text) if text.contains("`negate`")));
        _ = assert_exact(&a, &b, |options| options.negate(true));

        let mut solver =
            Solver::new(a.map(|value| 2.0 * value), &Options::new().negate(true)).unwrap();
        solver.update_values(a.data()).unwrap();
        let mut x = [0.0; N];
        assert!(solver.solve(&b, &mut x).unwrap().converged());
        assert!(distance(&x, &exact().0) < 1e-5);
    }
}

#[test]
fn so_is_a_negative_definite_operator() {
    let operator = || FnOperator::new(1, |x, y| y[0] = -2.0 * x[0]);
    let error = spgsolve::solve(operator(), &[1.0]).unwrap_err();
    assert!(error.to_string().contains("`negate`"), "{error}");
    let negated = Options::new().negate(true);
    for mut solver in [
        Solver::new(operator(), &negated).unwrap(),
        Solver::new(operator().with_diagonal(vec![-2.0]), &negated).unwrap(),
    ] {
        let mut x = [0.0];
        assert!(solver.solve(&[1.0], &mut x).unwrap().converged());
        assert!(distance(&x, &[-0.5]) < 1e-12);
    }
}

#[test]
fn the_row_starts_of_a_sprs_matrix_may_begin_anywhere() {
    let a = CsMatI::new(
        (2, 2),
        vec![7, 9, 11],
        vec![0_u32, 1, 0, 1],
        vec![4.0, 1.0, 1.0, 3.0],
    );
    assert!(distance(&spgsolve::solve(a, &[6.0, 7.0]).unwrap().x, &[1.0, 2.0]) < 1e-7);
}
