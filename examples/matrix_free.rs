//! Smooths a noisy signal by solving (I + λ·DᵀD)·x = signal, where D takes differences. The matrix
//! is never formed.
//!
//!     cargo run --release --example matrix_free

use std::ops::ControlFlow;

use spgsolve::{Error, Operator, Options, Solver};

struct Smoothing {
    samples: usize,
    lambda: f64,
}

impl Operator for Smoothing {
    fn dim(&self) -> usize {
        self.samples
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        for i in 1..x.len() {
            let pull = self.lambda * (x[i] - x[i - 1]);
            y[i] += pull;
            y[i - 1] -= pull;
        }
    }
}

fn main() -> Result<(), Error> {
    let samples = 100_000;
    let clean = |i: usize| (i as f64 * 1e-3).sin();
    let signal: Vec<f64> = (0..samples)
        .map(|i| clean(i) + 0.3 * ((i * i) as f64).sin())
        .collect();

    let options = Options::new().method("atc1".parse()?);
    let mut solver = Solver::new(
        Smoothing {
            samples,
            lambda: 1e3,
        },
        &options,
    )?;
    let mut x = signal.clone();
    let report = solver.solve_with(&signal, &mut x, |step| {
        if step.iteration % 100 == 0 {
            println!(
                "iteration {}: residual {:.1e}",
                step.iteration, step.relative_residual
            );
        }
        ControlFlow::Continue(())
    })?;

    let error = |x: &[f64]| {
        let squares: f64 = x
            .iter()
            .enumerate()
            .map(|(i, x)| (x - clean(i)).powi(2))
            .sum();
        (squares / samples as f64).sqrt()
    };
    println!(
        "{report}\nnoise {:.3} before, {:.3} after",
        error(&signal),
        error(&x)
    );
    Ok(())
}
