//! Records how a table's numbers are written. That can reveal an index column or thousands
//! separators where the values alone cannot.

use super::fields::quotes_only_first;
use crate::io::error::{Result, invalid, quoted};
use crate::io::memory;

/// Each thousands separator, with the decimal marks that go with it.
const GROUPINGS: [(&str, &[char]); 4] = [
    (",", &['.']),
    (".", &[',']),
    ("\u{a0}", &[',', '.']),
    (" ", &[',', '.']),
];

#[derive(Clone)]
pub(super) struct NumberSpelling {
    rows: usize,
    /// For each column, how many fields are integers without a point or an exponent.
    integers: Vec<usize>,
    /// Whether in every row the first field is quoted and the last is not, as R writes row names.
    pub quoted_first: bool,
    pub has_commas: bool,
    /// For each of the `GROUPINGS`, whether every row could be a single number written so.
    grouped: [bool; GROUPINGS.len()],
    /// The first field like `1.234`, whose point may stand between thousands, and its line.
    ambiguous_point: Option<(String, u64)>,
}

impl NumberSpelling {
    pub fn new() -> Self {
        Self {
            rows: 0,
            integers: Vec::new(),
            quoted_first: true,
            has_commas: false,
            grouped: [true; GROUPINGS.len()],
            ambiguous_point: None,
        }
    }

    pub fn add_field(&mut self, column: usize, field: &[u8], line: u64) -> Result<()> {
        if column == self.integers.len() {
            memory::append(&mut self.integers, &[0])?;
        }
        if is_digits(field.strip_prefix(b"-").unwrap_or(field)) {
            self.integers[column] += 1;
        } else if self.ambiguous_point.is_none()
            && matches!(field, [.., b'.', _, _, _])
            && is_grouped(field, (".", &[]))
        {
            self.ambiguous_point = Some((quoted(field), line));
        }
        Ok(())
    }

    pub fn add_row(&mut self, line: &[u8]) {
        self.rows += 1;
        self.quoted_first = self.quoted_first && quotes_only_first(line);
        self.has_commas = self.has_commas || line.contains(&b',');
        for (grouped, grouping) in self.grouped.iter_mut().zip(GROUPINGS) {
            *grouped = *grouped && is_grouped(line.trim_ascii(), grouping);
        }
    }

    /// Forgets the first row, which holds only integers.
    pub fn remove_integer_row(&mut self) {
        self.rows -= 1;
        self.integers.iter_mut().for_each(|count| *count -= 1);
    }

    pub fn is_all_integers(&self, column: usize) -> bool {
        self.integers[column] == self.rows
    }

    /// How many fields of `column` are integers.
    pub fn integers(&self, column: usize) -> usize {
        self.integers[column]
    }

    /// Whether each row could be one number, with separators between its thousands.
    pub fn could_be_grouped(&self, has_heading: bool) -> bool {
        // With nothing else to go by, `10 100` is two numbers.
        let [others @ .., by_blanks] = self.grouped;
        others.contains(&true) || (by_blanks && (has_heading || self.has_commas))
    }

    /// In a table with decimal commas, refuses a field like `1.234`, whose point may separate
    /// thousands.
    pub fn check_points(&self) -> Result<()> {
        match &self.ambiguous_point {
            None => Ok(()),
            Some((field, line)) => Err(invalid!(
                "other numbers have a decimal comma, so the point in {field} could mark decimals \
                 or thousands; use one decimal mark, and nothing between thousands"
            )
            .at(*line)),
        }
    }
}

fn is_digits(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_digit)
}

/// Whether `text` is like `-1,234,567.5`, with this `separator` and one of these decimal `marks`.
fn is_grouped(text: &[u8], (separator, marks): (&str, &[char])) -> bool {
    let Ok(text) = str::from_utf8(text.strip_prefix(b"-").unwrap_or(text)) else {
        return false;
    };
    let (whole, decimals) = text.split_once(marks).unwrap_or((text, ""));
    let mut groups = whole.split(separator).map(str::as_bytes);
    let is_lead = |lead: &[u8]| matches!(lead, [b'1'..=b'9', ..]) && lead.len() <= 3;
    groups
        .next()
        .is_some_and(|lead| whole == "0" || (is_lead(lead) && is_digits(lead)))
        && groups.all(|group| group.len() == 3 && is_digits(group))
        && is_digits(decimals.as_bytes())
}
