//! Reads the names of choices.

use std::str::FromStr;

use super::error::Error;
use crate::{
    kernel::{Kernel, with_default_fenv},
    step::method::Method,
};

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("kernel", name, &Self::ALL, Self::name)
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        with_default_fenv(|| Self::parse(text)).map_err(Error::InvalidOption)
    }
}

/// Finds the choice with this name, in any letter case.
pub(crate) fn choose<T: Copy>(
    kind: &str,
    wanted: &str,
    choices: &[T],
    name: impl Fn(T) -> &'static str,
) -> Result<T, Error> {
    let found = choices
        .iter()
        .find(|&&choice| name(choice).eq_ignore_ascii_case(wanted));
    found.copied().ok_or_else(|| {
        let names: Vec<_> = choices.iter().copied().map(name).collect();
        Error::InvalidOption(format!(
            "unknown {kind} '{wanted}'; choose from {}",
            names.join(", ")
        ))
    })
}
