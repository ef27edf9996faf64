//! Reads sequences of numbers written under a Fortran format such as `(16I5)` or
//! `(1P,2(1X,2D20.12))`.

mod layout;
mod split;
mod syntax;
mod values;

use layout::{FortranField, RecordLayout};
use split::{ColumnFit, is_blank};
pub(super) use syntax::formats;
use values::{ImpliedScaling, close_blanks};

use crate::io::error::{Result, invalid, quoted};
use crate::io::memory;
use crate::io::stream::Text;

pub(super) struct FortranFormat(RecordLayout);

impl FortranFormat {
    pub fn parse(source: &[u8]) -> Result<Self> {
        let refuse = |cause| {
            invalid!(
                "the Fortran format {} {cause}; use one like (16I5) or (1P,4E20.12)",
                quoted(source)
            )
        };
        let items = syntax::parse(source).ok_or_else(|| refuse("is not understood"))?;
        RecordLayout::new(&items).map(Self).map_err(refuse)
    }

    /// Reads `count` indices or pointers, starting on a new line.
    pub fn read_integers<T: Copy>(
        &self,
        text: &mut Text,
        count: u64,
        what: &str,
        mut convert: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.read(text, count, what, |number, _, _| convert(number))
    }

    /// Reads `count` values, starting on a new line.
    pub fn read_reals(&self, text: &mut Text, count: u64, what: &str) -> Result<Vec<f64>> {
        let mut implied = ImpliedScaling::default();
        let convert = |number: &[u8], field: &FortranField, fit| implied.read(number, field, fit);
        let mut values = self.read(text, count, what, convert)?;
        implied.apply(&mut values)?;
        Ok(values)
    }

    fn read<T: Copy>(
        &self,
        text: &mut Text,
        count: u64,
        what: &str,
        mut convert: impl FnMut(&[u8], &FortranField, ColumnFit) -> Result<T>,
    ) -> Result<Vec<T>> {
        memory::check(count, size_of::<T>())?;
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        let mut items = Vec::new();
        for record in self.0.records() {
            let before = items.len();
            if before == count {
                break;
            }
            text.skip_lines(is_blank)?;
            let Some((line, number)) = text.next_line()? else {
                return Err(invalid!(
                    "the file ends after {before} of its {count} {what}; check that it is complete"
                )
                .at(text.line));
            };
            let take = |text: &[u8], field: &FortranField, fit| {
                if items.len() == count {
                    return Err(invalid!(
                        "more {what} than the {count} that the header calls for; correct it"
                    ));
                }
                let item = convert(&close_blanks(text, field, fit), field, fit)?;
                memory::append_declared(&mut items, &[item], count)
            };
            record
                .split(line, count - before, take)
                .map_err(|error| error.at(number))?;
            text.budget.credit_entries(items.len() - before);
        }
        Ok(items)
    }
}
