//! Rules whose sums come one iteration late.

use std::ops::ControlFlow;

use spgsolve::{Method, problems};

use crate::*;

#[test]
fn every_one_pass_rule_takes_a_delay_and_no_other_method_does() {
    let (a, b) = (problems::poisson_2d(30).unwrap(), random_vector(900, 1));
    for name in Method::all().iter().map(|method| method.name()) {
        let text = format!("{name}:delay=1");
        if ["auto", "cg", "abbmin2", "sd", "mg", "dy", "sdc"].contains(&name) {
            assert!(
                text.parse::<Method>()
                    .unwrap_err()
                    .to_string()
                    .contains("cannot be delayed")
            );
            continue;
        }
        assert_eq!(text.parse::<Method>().unwrap().to_string(), text);
        for precond in [Precond::Jacobi, Precond::Amg] {
            _ = assert_solves(&a, &b, &options(&text, precond));
        }
    }
    assert_eq!(
        "atc1:delay=0:m=8".parse::<Method>().unwrap(),
        "atc1:m=8".parse().unwrap()
    );
    for text in ["atc1:delay=2", "atc1:delay", "atc1:delay=1:delay=1"] {
        assert!(text.parse::<Method>().is_err());
    }
    let mut solver = Solver::new(&a, &options("atc1:delay=1", Precond::Auto)).unwrap();
    assert!(
        solver
            .set_bounds(0.0, 1.0)
            .unwrap_err()
            .to_string()
            .contains("delayed")
    );
}

#[test]
fn delayed_bb1_is_the_exact_step_of_two_iterations_before() {
    let (a, b) = (
        problems::diffusion_2d(12, 10.0, 1).unwrap(),
        random_vector(144, 1),
    );
    let dot = |u: &[f64], v: &[f64]| u.iter().zip(v).map(|(u, v)| u * v).sum::<f64>();
    let (mut expected, mut exact_steps) = (vec![0.0; 144], Vec::new());
    let mut solver = Solver::new(&a, &options("bb1:delay=1", Precond::None).max_iter(12)).unwrap();
    let report = solver.solve_with_iterates(&b, &mut [0.0; 144], |step, x| {
        let g = gradient(&a, &b, &expected);
        exact_steps.push(dot(&g, &g) / dot(&g, &multiply(&a, &g)));
        let alpha = exact_steps[step.iteration.saturating_sub(3)];
        expected
            .iter_mut()
            .zip(&g)
            .for_each(|(x, g)| *x -= alpha * g);
        assert!((step.alpha / alpha - 1.0).abs() < 1e-9 && distance(x, &expected) < 1e-9);
        assert!((step.residual / norm(&gradient(&a, &b, x)) - 1.0).abs() < 1e-9);
        ControlFlow::Continue(())
    });
    assert_eq!(report.unwrap().iterations, 12);
}
