//! Pictures, as SVG.

mod chart;
mod convergence;
mod downsampled;

pub use chart::{Axis, Chart, Series, SeriesShape, svg};
pub use convergence::{ConvergenceCurves, convergence};
