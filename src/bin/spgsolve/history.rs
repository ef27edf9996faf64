//! The steps of a solve as CSV.

use std::io::{self, Write};

use spgsolve::Progress;

/// A value that a step does not have leaves its field empty.
pub fn write(out: &mut dyn Write, steps: &[Progress]) -> io::Result<()> {
    writeln!(out, "iteration,residual,objective,alpha,bb1,bb2,gamma")?;
    for step in steps {
        write!(
            out,
            "{},{:e},{:e},{:e}",
            step.iteration, step.residual, step.objective, step.alpha
        )?;
        for field in [step.bb1, step.bb2, step.gamma()] {
            match field {
                Some(value) => write!(out, ",{value:e}")?,
                None => write!(out, ",")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
