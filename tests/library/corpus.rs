//! Real matrices, from `matrices/spd` and `matrices/not-spd` in the folder `SPGSOLVE_CORPUS`.

use std::{env, fs, path::PathBuf};

use spgsolve::{Status, io};

use crate::*;

fn matrices(kind: &str) -> impl Iterator<Item = (String, CsrMatrix)> {
    let corpus =
        PathBuf::from(env::var_os("SPGSOLVE_CORPUS").expect("SPGSOLVE_CORPUS names the folder"));
    let files: Vec<_> = fs::read_dir(corpus.join("matrices").join(kind))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(!files.is_empty());
    files
        .into_iter()
        .map(|path| (path.display().to_string(), io::read_matrix(path).unwrap()))
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn atc1_solves_every_definite_matrix() {
    for (name, a) in matrices("spd") {
        println!("{name}");
        let b = multiply(&a, &random_vector(a.rows(), 1));
        for precond in [Precond::Jacobi, Precond::Auto] {
            _ = assert_solves(&a, &b, &options("atc1", precond));
        }
    }
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn the_defaults_converge_or_reach_the_rounding_floor() {
    for (name, a) in matrices("spd") {
        let b = vec![1.0; a.rows()];
        let (x, report) = run(&a, &b, &Options::new());
        let residual = relative_residual(&a, &b, &x);
        assert!(
            residual <= 1.001 * report.relative_residual,
            "{name}: {report}"
        );
        if report.converged() {
            assert!(residual <= 1e-8, "{name}");
        } else {
            assert_eq!(report.status, Status::Stagnated, "{name}");
            assert!(
                report.backward_error < 1e-15 || report.to_string().contains("singular"),
                "{name}: {report}"
            );
        }
    }
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn the_defaults_find_nonnegative_solutions() {
    for (name, a) in matrices("spd") {
        let b = multiply(&a, &random_vector(a.rows(), 1));
        let mut solver = Solver::new(&a, &Options::new().rtol(1e-6)).unwrap();
        solver.set_bounds(0.0, f64::INFINITY).unwrap();
        let mut x = vec![0.0; a.rows()];
        let report = solver.solve(&b, &mut x).unwrap();
        let mut g = gradient(&a, &b, &x);
        (0..x.len())
            .filter(|&i| x[i] == 0.0)
            .for_each(|i| g[i] = g[i].min(0.0));
        assert!(
            report.converged() && norm(&g) <= 1e-6 * norm(&b),
            "{name}: {report}"
        );
        assert!(x.iter().all(|&x| x >= 0.0), "{name}");
    }
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn no_other_matrix_gets_a_false_success() {
    for (name, a) in matrices("not-spd") {
        for (method, precond) in PRECONDS
            .into_iter()
            .flat_map(|p| [("atc1", p), ("auto", p)])
        {
            let (b, mut x) = (vec![1.0; a.rows()], vec![0.0; a.rows()]);
            let result = Solver::new(&a, &options(method, precond))
                .and_then(|mut solver| solver.solve(&b, &mut x));
            if let Ok(report) = result {
                assert!(!report.converged(), "{name}, {method}, {precond}");
                assert!(
                    relative_residual(&a, &b, &x) <= 1.001 * report.relative_residual,
                    "{name}"
                );
            }
        }
    }
}
