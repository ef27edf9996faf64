//! The table of preconditioners.

use std::{fmt, str::FromStr};

use super::{Builder, amg, cholesky, fsai};
use crate::{Error, Precond, vocabulary::choose};

/// The preconditioners that a user can name, weakest first. A diagonal scaling, and a rule for
/// choosing among the others, have no builder.
const CATALOG: &[(Precond, &str, Option<Builder>)] = &[
    (Precond::Auto, "auto", None),
    (Precond::None, "none", None),
    (Precond::Jacobi, "jacobi", None),
    (Precond::Fsai, "fsai", Some(fsai::BUILDER)),
    (Precond::Amg, "amg", Some(amg::BUILDER)),
    (Precond::Cholesky, "cholesky", Some(cholesky::BUILDER)),
    (Precond::Direct, "direct", None),
];

impl Precond {
    /// The name that [`FromStr`] takes and reports give.
    pub fn name(self) -> &'static str {
        let row = CATALOG.iter().find(|row| row.0 == self);
        row.map_or("custom", |row| row.1)
    }

    pub(crate) fn kind(self) -> Option<Builder> {
        CATALOG.iter().find(|row| row.0 == self)?.2
    }
}

impl fmt::Display for Precond {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Precond {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("preconditioner", name, CATALOG, |row| row.1).map(|row| row.0)
    }
}
