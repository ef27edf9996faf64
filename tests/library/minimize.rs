//! Smooth objectives. The Python package's tests add published problems and awkward functions.

use std::{fmt, ops::ControlFlow};

use spgsolve::{
    Error, Kernel, Method, Minimizer, Options, Status,
    step::{Context, StepRule},
};

/// Raydan's Σ wᵢ(exp(xᵢ) − xᵢ), whose minimum is at zero.
fn convex(x: &[f64], g: &mut [f64]) -> Result<f64, Error> {
    let mut f = 0.0;
    for (i, (x, g)) in x.iter().zip(g).enumerate() {
        let weight = 1.0 + (i % 50) as f64;
        *g = weight * x.exp_m1();
        f += weight * (x.exp() - x);
    }
    Ok(f)
}

#[test]
fn every_rule_either_minimises_or_is_refused() {
    for info in Method::all() {
        let (method, mut x): (Method, _) = (info.name().parse().unwrap(), [1.0; 300]);
        let lower: Vec<f64> = (0..300).map(|i| f64::from(i % 3 - 1) / 2.0).collect();
        let outcome = Minimizer::new(&Options::new().method(method))
            .bounds(&lower, 2.0)
            .gtol(1e-9)
            .minimize(convex, &mut x);
        if method == Method::CG
            || method
                .to_rule()
                .is_some_and(|rule| rule.needs_current_moments())
        {
            assert!(matches!(outcome, Err(Error::InvalidOption(_))));
        } else {
            assert!(outcome.unwrap().converged(), "{method}");
            assert!(
                x.iter()
                    .zip(&lower)
                    .all(|(x, lower)| (x - lower.max(0.0)).abs() < 1e-8)
            );
        }
    }
}

#[test]
fn a_rule_of_ones_own_takes_every_step_but_the_first() {
    struct Long;
    impl StepRule for Long {
        fn step(&mut self, context: &Context) -> f64 {
            context.sts() / context.sty()
        }
    }
    let mut steps = Vec::new();
    let record = |step: &spgsolve::Progress, _: &[f64]| {
        steps.push(*step);
        if step.iteration < 4 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let minimum = Minimizer::new(&Options::new())
        .rule(Long)
        .minimize_with(convex, &mut [1.0; 50], record)
        .unwrap();
    assert_eq!(
        (minimum.status, minimum.method.name()),
        (Status::Interrupted, "custom")
    );
    assert_eq!(steps[0].alpha, 1.0 / (50.0 * 1_f64.exp_m1()));
    assert!(
        steps[1..]
            .iter()
            .all(|step| (step.alpha / step.bb1.unwrap() - 1.0).abs() < 1e-14)
    );
}

#[test]
fn the_users_error_passes_through_and_x_is_the_best_so_far() {
    #[derive(Debug)]
    struct Tired;
    impl fmt::Display for Tired {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("tired")
        }
    }
    impl std::error::Error for Tired {}

    let (mut calls, mut x) = (0..3, [1.0; 50]);
    let objective = |x: &[f64], g: &mut [f64]| -> Result<f64, Box<dyn std::error::Error>> {
        calls.next().ok_or(Tired)?;
        Ok(convex(x, g)?)
    };
    assert!(
        spgsolve::minimize(objective, &mut x)
            .unwrap_err()
            .is::<Tired>()
    );
    assert!(convex(&x, &mut [0.0; 50]).unwrap() < convex(&[1.0; 50], &mut [0.0; 50]).unwrap());
}

#[test]
fn x_has_the_same_bits_on_any_threads_and_kernel() {
    for method in ["auto", "atc1"] {
        let run = |threads: usize, kernel: Kernel| {
            let options = Options::new()
                .method(method.parse().unwrap())
                .threads(threads)
                .kernel(kernel);
            let mut x: Vec<f64> = (0..10_000).map(|i| f64::from(i).sin()).collect();
            assert!(
                Minimizer::new(&options)
                    .bounds(-0.5, 0.9)
                    .minimize(convex, &mut x)
                    .unwrap()
                    .converged()
            );
            x
        };
        let expected = run(1, Kernel::Portable);
        assert!(Kernel::available().all(|kernel| run(3, kernel) == expected));
    }
}
