//! What Dai, Huang and Liu prove about the family, and the termination of its relatives.

use std::ops::ControlFlow;

use spgsolve::{FnOperator, Options, Precond, Progress, RelativeTo, Solver};

const FAMILY: [&str; 12] = [
    "bb1",
    "bb2",
    "geometric",
    "fixed:gamma=0.3",
    "rand",
    "atc",
    "atc1",
    "atc1:m=auto",
    "atc2",
    "atc3",
    "albb",
    "abb",
];

/// The steps of a converged run on a diagonal matrix with b = 0, where rounding sets no floor.
fn run(method: &str, eigenvalues: &[f64], rtol: f64) -> Vec<Progress> {
    let n = eigenvalues.len();
    let a = FnOperator::new(n, |x, y| (0..n).for_each(|i| y[i] = eigenvalues[i] * x[i]));
    let options = Options::new()
        .method(method.parse().unwrap())
        .precond(Precond::None)
        .relative_to(RelativeTo::Start)
        .rtol(rtol);
    let mut x: Vec<f64> = (1..)
        .zip(eigenvalues)
        .map(|(i, lambda)| f64::from(i).sqrt() / lambda)
        .collect();
    let mut steps = Vec::new();
    let report = Solver::new(a, &options)
        .unwrap()
        .solve_with(&vec![0.0; n], &mut x, |step| {
            steps.push(*step);
            ControlFlow::Continue(())
        });
    assert!(report.unwrap().converged(), "{method}");
    steps
}

fn evenly_to(kappa: f64) -> Vec<f64> {
    (0..100)
        .map(|i| 1.0 + (kappa - 1.0) * f64::from(i) / 99.0)
        .collect()
}

fn iterations_to(steps: &[Progress], tolerance: f64) -> usize {
    steps
        .iter()
        .find(|step| step.relative_residual <= tolerance)
        .unwrap()
        .iteration
}

/// (α, BB1, BB2) of each step after the first.
fn triples(steps: &[Progress]) -> Vec<(f64, f64, f64)> {
    steps
        .iter()
        .filter_map(|step| Some((step.alpha, step.bb1?, step.bb2?)))
        .collect()
}

/// The α in [BB2, BB1] that minimises φ_τ(α) = ‖τ(s/α − y) + (1−τ)(s − αy)‖², by ternary search.
fn least_squares_step(tau: f64, bb1: f64, bb2: f64) -> f64 {
    // φ sees only the lengths of s and y and their angle, so plane vectors stand for them.
    let (s, y) = (
        [1.0, 0.0],
        [1.0 / bb1, (1.0 / (bb1 * bb2) - 1.0 / (bb1 * bb1)).sqrt()],
    );
    let phi = |alpha: f64| {
        let entry = |i: usize| tau * (s[i] / alpha - y[i]) + (1.0 - tau) * (s[i] - alpha * y[i]);
        entry(0).hypot(entry(1))
    };
    let (mut low, mut high) = (bb2, bb1);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        if phi(low + third) < phi(high - third) {
            high -= third
        } else {
            low += third
        }
    }
    low
}

#[test]
fn a_family_step_lies_between_bb2_and_bb1_inside_the_inverse_spectrum() {
    for method in FAMILY {
        for (alpha, bb1, bb2) in triples(&run(method, &evenly_to(1e3), 1e-9)) {
            let chain = [1e-3, bb2, alpha, bb1, 1.0];
            assert!(
                chain.is_sorted_by(|a, b| *a <= b * (1.0 + 1e-12)),
                "{method}: {chain:?}"
            );
        }
    }
}

/// Theorem 1.
#[test]
fn a_family_step_solves_the_least_squares_problem() {
    for gamma in [0.1, 0.5, 0.9] {
        for (alpha, bb1, bb2) in triples(&run(
            &format!("fixed:gamma={gamma}"),
            &evenly_to(30.0),
            1e-6,
        )) {
            let tau = gamma * alpha * alpha / (gamma * alpha * alpha + (1.0 - gamma) * bb2);
            assert!((least_squares_step(tau, bb1, bb2) / alpha - 1.0).abs() < 1e-6);
        }
    }
}

/// Proposition 2.
#[test]
fn the_least_squares_step_grows_with_tau_from_bb2_to_bb1() {
    for (_, bb1, bb2) in triples(&run("rand", &evenly_to(30.0), 1e-3)) {
        let steps = [0.0, 0.01, 0.1, 0.5, 1.0].map(|tau| least_squares_step(tau, bb1, bb2));
        assert!(steps.is_sorted_by(|a, b| a < b), "{steps:?}");
        assert!((steps[0] / bb2 - 1.0).abs() < 1e-6 && (steps[4] / bb1 - 1.0).abs() < 1e-6);
    }
}

/// Theorem 2. At a linear rate, the later digits would take three times as long as the first.
#[test]
fn convergence_in_two_dimensions_is_superlinear() {
    let later_over_first = |method| {
        let steps = run(method, &[1.0, 10.0], 1e-12);
        let first = iterations_to(&steps, 1e-3) as f64;
        (steps.len() as f64 - first) / first
    };
    for method in [
        "fixed:gamma=0.1",
        "fixed:gamma=0.5",
        "fixed:gamma=0.9",
        "rand",
    ] {
        assert!(
            later_over_first(method) < 1.5,
            "{method}: {}",
            later_over_first(method)
        );
    }
    assert!(later_over_first("sd") > 2.5);
}

/// Theorem 3: the residual stays under a geometric sequence.
#[test]
fn convergence_in_n_dimensions_is_r_linear() {
    for method in FAMILY {
        for step in run(method, &evenly_to(100.0), 1e-12) {
            let bound = 100.0 * 0.95f64.powi(step.iteration as i32);
            assert!(step.relative_residual <= bound, "{method}: {step:?}");
        }
    }
}

#[test]
fn terminating_steps_hit_the_largest_eigenvalue() {
    let plane = [1.0, 37.0];
    for (method, eigenvalues, k) in [
        ("dy", &plane[..], 2),
        ("sdc:h=2", &plane, 3),
        ("abbmin2", &plane, 2),
        ("bbq:tau=1", &plane, 3),
        ("spectral", &[1.0, 5.0, 37.0], 4),
    ] {
        let steps = run(method, eigenvalues, 1e-12);
        assert!(
            (37.0 * steps[k - 1].alpha - 1.0).abs() < 1e-9,
            "{method}: {steps:?}"
        );
    }
}
