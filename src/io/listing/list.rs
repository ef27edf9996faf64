//! The parsing that all lists of entries share: skipped lines, values and limits.

use super::line;
use crate::io::assemble::Triplets;
use crate::io::error::{Result, invalid, quoted};
use crate::io::number::{self, CommaEvidence, Infinity};
use crate::io::stream::Text;
use crate::io::table::is_ignorable;
use crate::io::{memory, unsupported};

/// A list declares no count, so an endless input can be recognised only by its repeats. Each time a
/// list of at least `LONG` entries doubles, the positions of its last `WINDOW` entries must not
/// occur more than `REPEATS` times each on average.
const LONG: usize = 1 << 22;
const WINDOW: usize = 1 << 20;
const REPEATS: usize = 256;

/// The entries read so far, and the smallest shape that holds them.
#[derive(Default)]
pub(super) struct EntryList {
    pub entries: Triplets,
    pub shape: (usize, usize),
    commas: CommaEvidence,
    pub notes: Vec<String>,
}

impl EntryList {
    /// Calls `take` with each line that is not a comment or a title, and with its line number.
    pub fn read(
        text: &mut Text,
        mut take: impl FnMut(&mut Self, &[u8], u64) -> Result<()>,
    ) -> Result<Self> {
        let mut list = Self::default();
        while let Some((line, number)) = text.next_line()? {
            let before = list.entries.len();
            if before > 0 && unsupported::starts_octave_variable(line) {
                return Err(invalid!(
                    "a second variable of Octave starts here; write the file with `save -v7`"
                )
                .at(number));
            }
            if is_ignorable(line) || line::is_script(line) {
                continue;
            }
            if before == 0 && line::is_title(line) {
                list.notes = vec![format!("the heading {} was skipped", quoted(line))];
                continue;
            }
            take(&mut list, line, number).map_err(|error| error.at(number))?;
            text.budget.credit_entries(list.entries.len() - before);
        }
        list.commas.check()?;
        match list.entries.len() {
            0 => Err(invalid!(
                "the file lists no entries; check the step that wrote it"
            )),
            _ => Ok(list),
        }
    }

    pub fn push(&mut self, row: u32, column: u32, value: &[u8], line: u64) -> Result<()> {
        let real = number::real(value, Infinity::Refused)?;
        self.commas.note(value, line);
        self.shape.0 = self.shape.0.max(row as usize + 1);
        self.shape.1 = self.shape.1.max(column as usize + 1);
        if self.entries.len() >= LONG && self.entries.len().is_power_of_two() {
            self.check_repeats()?;
        }
        self.entries.try_push(row, column, real)
    }

    fn check_repeats(&self) -> Result<()> {
        let mut positions = memory::with_capacity(WINDOW)?;
        positions.extend(self.entries.positions(self.entries.len() - WINDOW));
        positions.sort_unstable();
        positions.dedup();
        match positions.len() * REPEATS < WINDOW {
            true => Err(invalid!(
                "the entries are repeated over {REPEATS} times each; sum them first"
            )),
            false => Ok(()),
        }
    }
}
