//! What every built-in rule promises, whatever moments it is given.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Context, Moments, StepRule};
use crate::Method;

fn every_rule() -> impl Iterator<Item = (&'static str, Box<dyn StepRule>)> {
    let names = Method::all()
        .iter()
        .map(|info| info.name())
        .chain(["atc1:m=auto"]);
    names.filter_map(|name| Some((name, name.parse::<Method>().unwrap().rule(7)?)))
}

/// Runs the rule for `count` steps. `advance` takes a step and returns the next moments.
fn drive(
    rule: &mut dyn StepRule,
    count: usize,
    mut advance: impl FnMut(f64) -> Moments,
) -> Vec<f64> {
    let mut previous = advance(0.0);
    let mut alphas = vec![rule.start(previous)];
    for k in 2..=count {
        let current = advance(alphas[k - 2]);
        let shown = rule.needs_current_moments().then_some(current);
        alphas.push(rule.step(&Context::new(k, alphas[k - 2], previous, shown)));
        previous = current;
    }
    alphas
}

fn steps_on_diagonal(rule: &mut dyn StepRule, a_scale: f64, g_scale: f64) -> Vec<f64> {
    let eigenvalues: Vec<f64> = (1..=50).map(|i| a_scale * f64::from(i * i)).collect();
    let mut g = vec![g_scale; eigenvalues.len()];
    drive(rule, 80, |alpha| {
        let mut moments = Moments {
            c0: 0.0,
            c1: 0.0,
            c2: 0.0,
        };
        for (g, eigenvalue) in g.iter_mut().zip(&eigenvalues) {
            *g -= alpha * (eigenvalue * *g);
            let w = eigenvalue * *g;
            moments.c0 += *g * *g;
            moments.c1 += *g * w;
            moments.c2 += w * w;
        }
        moments
    })
}

/// Each rule is used again and again here, so this also shows that `start` resets it.
#[test]
fn scaling_by_powers_of_two_changes_no_bit() {
    for (name, mut rule) in every_rule() {
        let plain = steps_on_diagonal(&mut *rule, 1.0, 1.0);
        for (a_power, g_power) in [
            (0, 0),
            (1, 0),
            (0, 401),
            (0, -401),
            (601, -300),
            (-601, 300),
        ] {
            let a_scale = 2f64.powi(a_power);
            let scaled = steps_on_diagonal(&mut *rule, a_scale, 2f64.powi(g_power));
            let unscaled: Vec<_> = scaled.iter().map(|alpha| alpha * a_scale).collect();
            assert_eq!(
                unscaled, plain,
                "{name} with 2^{a_power} A and 2^{g_power} g"
            );
        }
    }
}

#[test]
fn unrelated_moments_give_positive_finite_steps() {
    for (name, mut rule) in every_rule() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let alphas = drive(&mut *rule, 20_000, |_| {
            let mut power = |range| 10f64.powi(random.random_range(range));
            let (c0, mean) = (power(-100..100), power(-8..8));
            // The ratio BB2/BB1 is sometimes 1, and sometimes a rounding error above it.
            let spread = power(0..8) * [1.0, 1.0 - f64::EPSILON, 1.7][random.random_range(0..3)];
            Moments {
                c0,
                c1: c0 * mean,
                c2: c0 * mean * mean * spread,
            }
        });
        assert!(
            alphas.iter().all(|&alpha| alpha > 0.0 && alpha.is_finite()),
            "{name}"
        );
    }
}

#[test]
fn an_eigenvector_gets_the_exact_step() {
    for (name, mut rule) in every_rule().filter(|(_, rule)| !rule.needs_current_moments()) {
        let alphas = drive(&mut *rule, 10_000, |_| Moments {
            c0: 1.0,
            c1: 4.0,
            c2: 16.0,
        });
        assert!(
            alphas.iter().all(|alpha| (alpha - 0.25).abs() < 1e-16),
            "{name}"
        );
    }
}
