//! Faults of the input that lie in a row or an entry, and how messages number those.

use super::error::Error;

/// What to tell someone whose matrix may be negative definite.
pub(crate) const NEGATE: &str =
    "a negative definite A needs the option `negate`, and any other must not have it";

/// In the messages below, a number after one of these is a position, and so is the second of a pair.
const LEADS: [&str; 3] = ["entry (", "entry ", "in row "];

/// Rows and columns count from 0, over the whole system.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Defect<'a> {
    /// An entry of the vector of this `name` is NaN or infinite.
    NonFiniteVector {
        name: &'a str,
        row: usize,
        value: f64,
    },
    /// A weight or a penalty is negative or not finite.
    InvalidCoefficient {
        name: &'a str,
        row: usize,
        value: f64,
    },
    NonFiniteMatrix {
        row: usize,
        column: usize,
        value: f64,
    },
    NegativeDiagonal {
        row: usize,
        value: f64,
        /// Whether more diagonal entries are negative than positive.
        is_typical: bool,
    },
    /// aᵢⱼ² > aᵢᵢ·aⱼⱼ.
    LargeOffDiagonal {
        row: usize,
        column: usize,
        value: f64,
        diagonal: [f64; 2],
    },
    NegativePivot {
        row: usize,
    },
    /// A pivot is no larger than its rounding error.
    NullPivot {
        row: usize,
    },
    InvalidBounds {
        row: usize,
        bounds: [f64; 2],
        reason: &'static str,
    },
}

/// Checks that `vector`, called `name`, holds no NaN or infinity.
pub(crate) fn ensure_finite<'a>(name: &'a str, vector: &[f64]) -> Result<(), Defect<'a>> {
    ensure_finite_from(0, name, vector)
}

/// Checks the part of such a vector that starts at row `first`.
pub(crate) fn ensure_finite_from<'a>(
    first: usize,
    name: &'a str,
    vector: &[f64],
) -> Result<(), Defect<'a>> {
    match vector.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(i) => Err(Defect::NonFiniteVector {
            name,
            row: first + i,
            value: vector[i],
        }),
    }
}

impl Defect<'_> {
    /// The public error, whose text counts rows and columns from `base`.
    fn into_error(self, base: usize) -> Error {
        let entry =
            |row: usize, column: usize| format!("entry ({}, {})", row + base, column + base);
        match self {
            Self::NonFiniteVector { name, row, value } => Error::InvalidValue(format!(
                "entry {} of {name} is {value}; all entries must be finite",
                row + base
            )),
            Self::InvalidCoefficient { name, row, value } => Error::InvalidValue(format!(
                "entry {} of {name} is {value}; all entries must be finite and not negative",
                row + base
            )),
            Self::NonFiniteMatrix { row, column, value } => Error::InvalidValue(format!(
                "{} of the matrix is {value}; all entries must be finite",
                entry(row, column)
            )),
            Self::NegativeDiagonal {
                row,
                value,
                is_typical,
            } => {
                let advice = if is_typical {
                    format!("; {NEGATE}")
                } else {
                    String::new()
                };
                Error::NotPositiveDefinite(format!(
                    "diagonal entry {} is {value:?}{advice}",
                    row + base
                ))
            }
            Self::LargeOffDiagonal {
                row,
                column,
                value,
                diagonal: [first, second],
            } => Error::NotPositiveDefinite(format!(
                "{} is {value:?}, too large for the diagonal entries {first:?} and {second:?}",
                entry(row, column)
            )),
            Self::NegativePivot { row } => Error::NotPositiveDefinite(format!(
                "its Cholesky factor has a negative pivot in row {}",
                row + base
            )),
            Self::NullPivot { row } => Error::NotPositiveDefinite(format!(
                "its Cholesky factor has a pivot in row {} that rounding cannot tell from zero, so \
                 it may be singular",
                row + base
            )),
            Self::InvalidBounds {
                row,
                bounds: [lower, upper],
                reason,
            } => Error::InvalidValue(format!(
                "the bounds on entry {} of x are {lower:?} and {upper:?}; {reason}",
                row + base
            )),
        }
    }
}

impl From<Defect<'_>> for Error {
    fn from(defect: Defect<'_>) -> Self {
        defect.into_error(1)
    }
}

impl Error {
    /// The message, with rows, columns and entries counted from 0, as C and Python count them.
    /// [`Display`](std::fmt::Display) counts them from 1, as matrix files do.
    ///
    /// ```
    /// let a = spgsolve::problems::poisson_2d(1)?;
    /// let error = spgsolve::solve(&a, &[f64::NAN]).unwrap_err();
    /// assert!(error.to_string().starts_with("entry 1 of b"));
    /// assert!(error.zero_based_message().starts_with("entry 0 of b"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn zero_based_message(&self) -> String {
        // The public variants hold only text, so the positions have to be found in it again.
        let text = self.to_string();
        // This variant names no position, and may quote the caller.
        if matches!(self, Self::InvalidOption(_)) {
            return text;
        }
        let (mut message, mut rest, mut is_pair_open) = (String::new(), &*text, false);
        while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
            let (words, tail) = rest.split_at(start);
            let end = tail.find(|c: char| !c.is_ascii_digit());
            let digits;
            (digits, rest) = tail.split_at(end.unwrap_or(tail.len()));
            let is_position = is_pair_open || LEADS.iter().any(|lead| words.ends_with(lead));
            is_pair_open = words.ends_with(LEADS[0]);
            message += words;
            match digits.parse::<usize>() {
                Ok(position @ 1..) if is_position => message += &(position - 1).to_string(),
                _ => message += digits,
            }
        }
        message + rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_position_and_no_other_number_is_renumbered() {
        let (row, column, value) = (9, 99, 3.0);
        for defect in [
            Defect::NonFiniteVector {
                name: "b",
                row,
                value,
            },
            Defect::NonFiniteMatrix { row, column, value },
            Defect::NegativeDiagonal {
                row,
                value,
                is_typical: true,
            },
            Defect::LargeOffDiagonal {
                row,
                column,
                value,
                diagonal: [1.0, 2.0],
            },
            Defect::NegativePivot { row },
            Defect::NullPivot { row },
            Defect::InvalidBounds {
                row,
                bounds: [2.0, 1.0],
                reason: "",
            },
        ] {
            let expected = defect.into_error(0).to_string();
            assert_eq!(Error::from(defect).zero_based_message(), expected);
        }
    }
}
