//! The test problems and experiments of Dai, Huang and Liu, "A family of spectral gradient methods
//! for optimization", Comput. Optim. Appl. 74 (2019), for built-in methods and rules of your own.
//!
//! ```
//! use spgsolve::paper::Experiment;
//!
//! let methods = ["bb2".parse()?, "atc1".parse()?];
//! let profile = Experiment::new().instances(1).profile(100, &methods)?;
//! assert!(profile.share_within(1, 1.5) > profile.share_within(0, 1.5));
//! # Ok::<(), spgsolve::Error>(())
//! ```
//!
//! `examples/paper_rule.rs` puts a new rule into Table 3 and into a profile.

mod columns;
mod experiments;
mod labelled_method;
mod problem;
mod profile;
mod table;
mod trial;

pub use self::{
    labelled_method::LabelledMethod,
    problem::{HouseholderOperator, Problem, Spectrum},
    profile::Profile,
    table::Table,
    trial::Experiment,
};
