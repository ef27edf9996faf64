//! What `auto` does under bounds: runs on faces, with and without multigrid.

use std::ops::ControlFlow;

use spgsolve::{Status, problems};

use crate::{
    bounds::{Boxed, INFINITY},
    *,
};

fn used_multigrid(report: &Report) -> bool {
    report
        .stages()
        .iter()
        .any(|stage| stage.precond == Precond::Amg)
}

#[test]
fn auto_gives_the_free_variables_multigrid_where_it_pays() {
    let nonnegative = |a: CsrMatrix| Boxed {
        b: random_vector(a.rows(), 1),
        lower: vec![0.0; a.rows()],
        upper: vec![INFINITY; a.rows()],
        a,
    };
    let string = laplacian(3000, (1..3000).map(|i| (i - 1, i, 1.0)), 1e-7);
    for (problem, pays) in [
        (Boxed::torsion(200), true),
        (
            nonnegative(problems::diffusion_2d(120, 1e3, 1).unwrap()),
            true,
        ),
        (nonnegative(string), true),
        (nonnegative(laplacian(14_400, grid_edges(120), 0.5)), false),
    ] {
        let [auto, jacobi] = [Precond::Auto, Precond::Jacobi].map(|precond| {
            let mut x = vec![0.0; problem.b.len()];
            let mut solver = problem.solver(&options("auto", precond)).unwrap();
            let report = solver.solve(&problem.b, &mut x).unwrap();
            assert!(report.converged() && problem.is_feasible(&x), "{report}");
            assert!(norm(&problem.projected_gradient(&x)) <= 1e-8 * norm(&problem.b));
            report
        });
        assert_eq!(
            (used_multigrid(&auto), used_multigrid(&jacobi)),
            (pays, false)
        );
        assert_eq!(auto.stages()[0].method.name(), "vabbmin");
        assert_eq!(
            2 * auto.iterations < jacobi.iterations,
            pays,
            "{auto}; {jacobi}"
        );
    }
}

#[test]
fn multigrid_follows_new_values_and_new_bounds() {
    let mut problem = Boxed::torsion(200);
    let mut solver = Solver::new(problem.a.clone(), &Options::new()).unwrap();
    let mut x = vec![0.0; problem.b.len()];
    for change in 0..4 {
        match change {
            1 => problem.upper.iter_mut().for_each(|upper| *upper *= 0.8),
            2 => {
                problem.a.scale(1.3);
                solver.update_values(problem.a.data()).unwrap();
            }
            3 => {
                problem.lower.fill(-INFINITY);
                problem.upper.fill(INFINITY);
            }
            _ => {}
        }
        solver.set_bounds(&problem.lower, &problem.upper).unwrap();
        let report = solver.solve(&problem.b, &mut x).unwrap();
        assert!(
            used_multigrid(&report) && report.iterations < 400,
            "{change}: {report}"
        );
        assert!(problem.is_feasible(&x));
        assert!(norm(&problem.projected_gradient(&x)) <= 1e-8 * norm(&problem.b));
    }
}

#[test]
fn runs_may_overshoot_the_box_but_not_for_ever() {
    // A penalty on sums of neighbours makes the projection of a face's minimiser very costly.
    let n = 600;
    let weights = &random_vector(4 * n, 3);
    let string = laplacian(n, (1..n).map(|i| (i - 1, i, 1.0)), 1e-2);
    for stiffness in [1e5, 1e6] {
        let penalty = (0..n - 4).step_by(2).flat_map(|first| {
            let row = move |k: usize| (first + k, weights[4 * first + k]);
            let pairs = (0..16).map(move |k| (row(k / 4), row(k % 4)));
            pairs.map(|((i, u), (j, v))| (i, j, stiffness * (u * v)))
        });
        let a = &string + &from_entries(n, penalty);
        let mut solver = Solver::new(a, &Options::new().max_iter(20_000)).unwrap();
        solver.set_bounds(0.0, INFINITY).unwrap();
        let (mut best, mut last_setback) = (0.0_f64, 0);
        let report = solver.solve_with(&random_vector(n, 1), &mut vec![0.0; n], |step| {
            // Only the projected steps are feasible.
            if step.bb1.is_some() {
                best = best.min(step.objective);
                if step.objective > 0.5 * best {
                    last_setback = step.iteration;
                }
            }
            ControlFlow::Continue(())
        });
        let report = report.unwrap();
        assert!(report.converged(), "{report}");
        assert!((1..10_000).contains(&last_setback), "{last_setback}");
    }
}

#[test]
fn bounds_that_never_bind_do_not_hold_multigrid_back() {
    let mut solver = Solver::new(problems::poisson_2d(200).unwrap(), &Options::new()).unwrap();
    solver.set_bounds(0.0, INFINITY).unwrap();
    let report = solver
        .solve(&vec![1.0; 40_000], &mut vec![0.0; 40_000])
        .unwrap();
    assert!(
        report.converged() && used_multigrid(&report) && report.iterations < 150,
        "{report}"
    );
}

#[test]
fn a_beam_comes_to_rest_on_a_distant_obstacle() {
    let ends = from_entries(400, [(0, 0, 1.0), (399, 399, 1.0)]);
    let string = &laplacian(400, (1..400).map(|i| (i - 1, i, 1.0)), 0.0) + &ends;
    for upper in [1e8, 2.4e8] {
        let mut solver = Solver::new(&string * &string, &Options::new().rtol(1e-5)).unwrap();
        solver.set_bounds(-INFINITY, upper).unwrap();
        let report = solver.solve(&[1.0; 400], &mut [0.0; 400]).unwrap();
        assert!(report.converged() && report.active_upper == 2, "{report}");
    }
}

#[test]
fn multigrid_copes_with_a_floating_body() {
    let a = laplacian(22_500, grid_edges(150), 0.0);
    let b: Vec<_> = random_vector(22_500, 1).iter().map(|b| b + 0.02).collect();
    for (upper, status) in [(10.0, Status::Converged), (INFINITY, Status::Stagnated)] {
        let mut solver = Solver::new(&a, &Options::new()).unwrap();
        solver.set_bounds(0.0, upper).unwrap();
        let report = solver.solve(&b, &mut vec![0.0; 22_500]).unwrap();
        assert!(
            used_multigrid(&report) && report.status == status,
            "{report}"
        );
        assert!(report.iterations < 5000, "{report}");
    }
}

#[test]
fn a_huge_bound_costs_no_more_than_none() {
    let (a, b) = (problems::poisson_2d(60).unwrap(), random_vector(3600, 1));
    let ends = from_entries(400, [(0, 0, 1.0), (399, 399, 1.0)]);
    let string = &laplacian(400, (1..400).map(|i| (i - 1, i, 1.0)), 0.0) + &ends;
    let beam = &string * &string;
    let solve = |a: &CsrMatrix, method: &str, lower: f64, upper: f64| {
        let mut solver = Solver::new(a, &options(method, Precond::Auto).rtol(1e-5)).unwrap();
        solver.set_bounds(lower, upper).unwrap();
        let mut x = vec![0.0; a.rows()];
        let report = solver.solve(&b[..x.len()], &mut x).unwrap();
        assert!(
            report.converged() && solver.multipliers().is_some() == upper.min(-lower).is_finite()
        );
        (report.stages().to_vec(), x)
    };
    for huge in [1e20, 1e30] {
        assert_eq!(
            solve(&a, "atc1", -huge, huge),
            solve(&a, "atc1", -INFINITY, INFINITY)
        );
        let (stages, x) = solve(&beam, "auto", 0.0, huge);
        assert!(
            stages
                .iter()
                .any(|stage| stage.precond == Precond::Cholesky)
        );
        assert_eq!((stages, x), solve(&beam, "auto", 0.0, INFINITY));
    }
}

#[test]
fn a_huge_bound_still_binds() {
    let mut solver = Solver::new(problems::poisson_2d(5).unwrap(), &Options::new()).unwrap();
    solver.set_bounds(-1e20, 1e20).unwrap();
    let mut x = [0.0; 25];
    let report = solver.solve(&[1e20; 25], &mut x).unwrap();
    assert!(report.converged() && report.active_upper > 0, "{report}");
    assert!(x.iter().all(|&x| x <= 1e20) && solver.multipliers().unwrap()[12] < 0.0);

    let options = Options::new().max_iter(2);
    let mut solver = Solver::new(problems::poisson_2d(5).unwrap(), &options).unwrap();
    solver.set_bounds(-1e20, 1e20).unwrap();
    let (mut x, mut steps) = ([0.0; 25], 0);
    let report = solver.solve_with(&[1e20; 25], &mut x, |_| {
        steps += 1;
        ControlFlow::Continue(())
    });
    assert_eq!((report.unwrap().iterations, steps), (2, 2));
    assert!(x.iter().all(|&x| x <= 1e20));
}

#[test]
fn a_named_rule_runs_on_the_faces_with_multigrid() {
    let problem = spgsolve::problems::torsion(150).unwrap();
    let none = vec![f64::INFINITY; problem.b.len()];
    for (method, upper) in [
        ("atc1", &none),
        ("atc1", &problem.upper),
        ("bb2", &problem.upper),
    ] {
        let solve = |precond| {
            let mut solver = Solver::new(&problem.a, &options(method, precond)).unwrap();
            solver.set_bounds(0.0, upper).unwrap();
            let mut x = vec![0.0; solver.dim()];
            let report = solver.solve(&problem.b, &mut x).unwrap();
            assert!(report.converged(), "{report}");
            (x, report)
        };
        let ((x, report), (projected_x, projected)) =
            (solve(Precond::Auto), solve(Precond::Jacobi));
        assert!(distance(&x, &projected_x) < 1e-7);
        assert!(
            report.iterations <= 300 && projected.iterations > 900,
            "{report:?}"
        );
        let stages = report
            .stages()
            .iter()
            .map(|stage| (stage.method.name(), stage.precond));
        assert!(stages.eq([(method, Precond::Jacobi), (method, Precond::Amg)]));
    }
}
