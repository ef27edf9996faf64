//! `spgsolve._native`: the solver over contiguous arrays. The package around it converts the input.

mod calls;
mod exit;
mod factor;
mod lstsq;
mod minimize;
mod report;
mod solver;
mod system;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        factor::Factor, lstsq::LeastSquares, minimize::minimize, report::Progress, solver::Solver,
        system::Options,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
