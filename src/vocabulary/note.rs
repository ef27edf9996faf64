//! What the solver did to a system that its user should know.

use std::fmt;

/// Something unusual about a system, and what was done about it. It prints as a sentence,
/// which counts unknowns from 1, or with `{:#}` from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Rows with only a diagonal entry were taken as fixed values, and the rest was solved. Their
    /// columns have other entries, so A is not symmetric.
    #[non_exhaustive]
    FixedRows {
        /// How many.
        count: usize,
    },
    /// The residual was small while rows of small scale were still unsolved, as beside a penalty.
    /// So the solve went on until each row was met on its own scale.
    #[non_exhaustive]
    OwnScale {
        /// The scale of the smallest rows, relative to the one that ‖b‖ suggests.
        share: f64,
        /// The residual with each row on its own scale, as a number to compare with `rtol`.
        relative_residual: f64,
        /// The iteration after which the solve would otherwise have ended.
        iteration: usize,
    },
    /// The constant is a null vector on some connected components. On each, x has the mean of the
    /// starting point, unless rounded values make A regular and call for a modest shift.
    #[non_exhaustive]
    Singular {
        /// How many. A zero row is one.
        components: usize,
        /// The first unknown that is free to move, counted from 0.
        unknown: usize,
    },
    /// b has a part along those null vectors, which no x can meet.
    #[non_exhaustive]
    OutsideRange {
        /// The norm of that part.
        norm: f64,
        /// The same, on the scale of `rtol`.
        share: f64,
    },
    /// Mirrored entries differ, but by no more than the rounding that the values show.
    AsymmetricByRounding,
    /// A has a negative eigenvalue, but one that the rounding of its values explains.
    IndefiniteByRounding,
    /// A stepsize rule was named, but [`Precond::Auto`](crate::Precond::Auto) took a Cholesky factor,
    /// which leaves the rule nothing to do. With any other preconditioner the solve would have
    /// stagnated, passed a limit, or taken far longer.
    LastResortFactor,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        match *self {
            Self::FixedRows { count } => write!(
                f,
                "took {count} row{} with only a diagonal entry as fixed, and solved the rest",
                plural(count)
            ),
            Self::OwnScale {
                share,
                relative_residual,
                iteration,
            } => write!(
                f,
                "some rows are only {share:.1e} of the scale of b, so the solve went on after \
                 iteration {iteration} to meet each row on its own scale; there the relative \
                 residual is {relative_residual:.2e}"
            ),
            Self::Singular {
                components,
                unknown,
            } => write!(
                f,
                "A is singular: x is free up to a constant on {components} connected component{}, \
                 starting with that of unknown {}, and was kept from drifting",
                plural(components),
                unknown + usize::from(!f.alternate())
            ),
            Self::OutsideRange { norm, share } => write!(
                f,
                "a part of b with norm {norm:.2e}, or {share:.2e} relatively, is outside the range \
                 of A, and no x can meet it"
            ),
            Self::AsymmetricByRounding => {
                f.write_str("A is symmetric only up to the rounding that its values show")
            }
            Self::IndefiniteByRounding => {
                f.write_str("A is indefinite, but only by the rounding that its values show")
            }
            Self::LastResortFactor => f.write_str(
                "a Cholesky factor did the rule's work as a last resort, because the rule was \
                 too slow with the other preconditioners; to keep to products with A, name the \
                 preconditioner `fsai` or `amg`, and to finish sooner, name `cholesky` or leave the \
                 method to `auto`",
            ),
        }
    }
}

/// The notes of a solve, one of each kind at most, stored inline so that a report allocates nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Notes {
    list: [Note; 7],
    len: usize,
}

impl Notes {
    pub fn as_slice(&self) -> &[Note] {
        &self.list[..self.len]
    }
}

impl FromIterator<Note> for Notes {
    fn from_iter<I: IntoIterator<Item = Note>>(notes: I) -> Self {
        let (mut list, mut len) = ([Note::IndefiniteByRounding; 7], 0);
        for note in notes {
            if !list[..len].contains(&note) {
                list[len] = note;
                len += 1;
            }
        }
        Self { list, len }
    }
}
