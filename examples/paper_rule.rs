//! Puts a new stepsize rule into Table 3 of the paper, and into a performance profile.
//!
//!     cargo run --release --example paper_rule

use spgsolve::{
    paper::{Experiment, LabelledMethod},
    step::{Context, StepRule},
};

/// The harmonic mean of the two Barzilai-Borwein steps.
struct Harmonic;

impl StepRule for Harmonic {
    fn name(&self) -> &'static str {
        "harmonic"
    }

    fn step(&mut self, context: &Context) -> f64 {
        2.0 / (1.0 / context.bb1() + 1.0 / context.bb2())
    }
}

fn main() -> Result<(), spgsolve::Error> {
    let new = LabelledMethod::from_rule(|| Harmonic);
    let methods = [new, "bb1".parse()?, "atc1".parse()?];
    let experiment = Experiment::new().instances(3);
    println!("{}", experiment.table3(&methods)?);
    println!("{}", experiment.profile(1000, &methods)?);
    Ok(())
}
