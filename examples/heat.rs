//! Implicit heat stepping on the unit square: (I + r·L)·u = u_old, with one solver for all steps.
//!
//!     cargo run --release --example heat

use std::{error::Error, f64::consts::PI};

use spgsolve::{Options, Solver, problems};

const SIDE: usize = 200;
const H: f64 = 1.0 / (SIDE + 1) as f64;

fn main() -> Result<(), Box<dyn Error>> {
    let laplacian = problems::poisson_2d(SIDE)?;
    let values_for = |dt: f64| -> Vec<f64> {
        let entries = laplacian.iter();
        entries
            .map(|(value, (i, j))| f64::from(i == j) + dt / (H * H) * value)
            .collect()
    };
    let mut solver = Solver::new(&laplacian, &Options::new())?;

    // The wave keeps its shape and decays as exp(−2π²t). The bumps on it die out at once.
    let wave = |i: usize| (PI * (i + 1) as f64 * H).sin();
    let bump = |i: usize| if i.is_multiple_of(7) { 0.06 } else { -0.01 };
    let mut u: Vec<f64> = (0..SIDE * SIDE)
        .map(|i| wave(i / SIDE) * wave(i % SIDE) + bump(i))
        .collect();
    let (mut old, mut time) = (u.clone(), 0.0);
    for dt in [1e-4, 2e-4, 4e-4] {
        // A new time step changes the values but not the pattern.
        solver.update_values(&values_for(dt))?;
        let mut iterations = 0;
        for _ in 0..25 {
            old.copy_from_slice(&u);
            // `u` is both the warm start and the result.
            let report = solver.solve(&old, &mut u)?;
            if !report.converged() {
                return Err(report.to_string().into());
            }
            (iterations, time) = (iterations + report.iterations, time + dt);
        }
        let (centre, exact) = (u[SIDE / 2 * (SIDE + 1)], (-2.0 * PI * PI * time).exp());
        println!("t = {time:.4}: centre {centre:.4}, exact {exact:.4}, {iterations} iterations");
    }
    Ok(())
}
