//! A stepsize rule of your own, raced against some built-in ones.
//!
//!     cargo run --release --example custom_rule

use spgsolve::{
    Options, Precond, Solver, problems,
    step::{Context, Moments, StepRule},
};

/// Takes BB1 if the last step made the gradient smaller than all before it, and otherwise the
/// shorter of the last two values of BB2.
#[derive(Default)]
struct Cautious {
    least_norm: f64,
    last_bb2: f64,
}

impl StepRule for Cautious {
    fn name(&self) -> &'static str {
        "cautious"
    }

    fn start(&mut self, first: Moments) -> f64 {
        (self.least_norm, self.last_bb2) = (first.c0, first.mg());
        first.sd()
    }

    fn step(&mut self, context: &Context) -> f64 {
        let short = context.bb2().min(self.last_bb2);
        let improved = context.previous.c0 < self.least_norm;
        self.least_norm = self.least_norm.min(context.previous.c0);
        self.last_bb2 = context.bb2();
        if improved { context.bb1() } else { short }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let a = problems::poisson_2d(100)?;
    let b = vec![1.0; a.rows()];
    let options = Options::new().precond(Precond::Jacobi);

    let mut solvers = vec![Solver::new(&a, &options)?];
    solvers[0].set_rule(Cautious::default())?;
    for method in ["bb1", "atc1", "spectral"] {
        solvers.push(Solver::new(&a, &options.clone().method(method.parse()?))?);
    }
    for mut solver in solvers {
        let report = solver.solve(&b, &mut vec![0.0; b.len()])?;
        println!("{:<10}{report}", report.method);
    }
    Ok(())
}
