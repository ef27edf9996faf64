//! Messages for callers whose arrays count from 0.

use super::error::Error;

/// In a message, a number after one of these is a position, and so is the second of a pair.
const LEADS: [&str; 3] = ["entry (", "entry ", "in row "];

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
        let text = self.to_string();
        // This one names no position, and may quote the caller.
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
