//! Newton's method for −Δu + u³ = 1, with a solver that lives beside the model's own matrix.
//!
//!     cargo run --release --example newton

use spgsolve::{Error, Options, Solver, problems, sprs::CsMat};

struct Model {
    laplacian: CsMat<f64>,
    jacobian: CsMat<f64>,
    solver: Solver<'static>,
}

impl Model {
    /// Takes one step of Newton's method, and returns the norm of the residual before it.
    fn improve(&mut self, u: &mut [f64]) -> Result<f64, Error> {
        let mut residual = Vec::new();
        for (i, row) in self.laplacian.outer_iterator().enumerate() {
            let diffusion: f64 = row.iter().map(|(j, value)| value * u[j]).sum();
            residual.push(1.0 - diffusion - u[i].powi(3));
            self.jacobian.set(i, i, row[i] + 3.0 * u[i] * u[i]);
        }
        self.solver.update(&self.jacobian)?;
        let mut step = vec![0.0; u.len()];
        let report = self.solver.solve(&residual, &mut step)?;
        assert!(report.converged(), "{report}");
        u.iter_mut().zip(step).for_each(|(u, step)| *u += step);
        Ok(residual.iter().map(|r| r * r).sum::<f64>().sqrt())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let laplacian: CsMat<f64> = problems::poisson_2d(200)?.to_other_types();
    let mut u = vec![1.0; laplacian.rows()];
    let mut model = Model {
        solver: Solver::new(laplacian.clone(), &Options::new().method("atc1".parse()?))?,
        jacobian: laplacian.clone(),
        laplacian,
    };
    for step in 0..6 {
        println!(
            "residual before step {step}: {:.1e}",
            model.improve(&mut u)?
        );
    }
    Ok(())
}
