//! Pictures, as SVG.

mod chart;
mod convergence;
mod downsampled;
mod profile;

pub use chart::svg;
pub use convergence::{ConvergenceCurves, convergence};
pub use profile::profile_chart;
