//! The methods that take part in an experiment.

use std::str::FromStr;

use spgsolve::{Error, Method};

/// A method, with the label of its column in a table.
///
/// The label distinguishes `atc1`, which stands for the paper's choice of m, from `atc1:m=30`.
#[derive(Clone)]
pub struct LabelledMethod {
    pub label: String,
    pub method: Method,
}

impl FromStr for LabelledMethod {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let method: Method = text.parse()?;
        let label = if text.contains(':') {
            text.to_ascii_lowercase().split_whitespace().collect()
        } else {
            method.name().into()
        };
        Ok(Self { label, method })
    }
}
