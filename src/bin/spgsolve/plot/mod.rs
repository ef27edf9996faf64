//! Pictures, as SVG.

mod chart;
mod convergence;
mod thinned;

pub use chart::{Axis, Chart, Series, Shape, svg};
pub use convergence::{Run, convergence};
