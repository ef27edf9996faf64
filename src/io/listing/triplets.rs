//! Lines of `row column value`. The largest indices give the size.

use super::line::{EntryLine, wrong_fields};
use super::list::EntryList;
use crate::io::error::{ReadError, Result, invalid, quoted};
use crate::io::number::{self, MAX_DIMENSION};
use crate::io::stream::Text;

/// The header that pandas writes for three unnamed columns.
const COLUMN_NUMBERS: [usize; 3] = [0, 1, 2];

pub(super) fn read(text: &mut Text, base: u64) -> Result<EntryList> {
    let (mut first, mut rows_in_ranges, mut is_second_real) = (None, None, false);
    let mut list = EntryList::read(text, |list, line, number| {
        let Some(fields) = EntryLine::<3>::split(line) else {
            let rows = row_range(line).ok_or_else(|| wrong_fields(line, "row column value"))?;
            rows_in_ranges = Some(rows.saturating_add(rows_in_ranges.unwrap_or(0)));
            return Ok(());
        };
        let [row, column, value] = fields.0;
        match list.entries.len() {
            0 => first = fields.integers().map(|sizes| (sizes, number)),
            1 => is_second_real = value.contains(&b'.'),
            _ => {}
        }
        if base > 0 && first == Some((COLUMN_NUMBERS, number)) {
            return Err(heading_or_entry());
        }
        let (row, column) = (
            index(row, "row index", base)?,
            index(column, "column index", base)?,
        );
        list.push(row, column, value, number)
    })?;
    let n = list.shape.0.max(list.shape.1);
    if let Some(rows) = rows_in_ranges.filter(|&rows| rows != n) {
        return Err(invalid!(
            "hypre's header gives {rows} rows, but the indices call for {n}; \
             join the files of all ranks into one, and check whether indices start at 0 or 1"
        ));
    }
    if let Some((COLUMN_NUMBERS, line)) = first {
        if is_second_real {
            return Err(heading_or_entry().at(line));
        }
        let note = format!("line {line} was taken as an entry, though it could be a heading");
        list.notes.push(note);
    } else if let Some((sizes, line)) = first {
        drop_size_line(&mut list, sizes).map_err(|error| error.at(line))?;
    }
    Ok(list)
}

fn heading_or_entry() -> ReadError {
    invalid!(
        "`0,1,2` could be a heading, as pandas writes one, or an entry of `triplets0`; \
         remove the line, or write its value with a decimal point"
    )
}

/// The number of rows, if `line` is hypre's header: the first and last row, and the same for columns.
pub(super) fn row_range(line: &[u8]) -> Option<usize> {
    match EntryLine::<4>::split(line)?.integers()? {
        [first, last, left, right] if (first, last) == (left, right) => {
            last.checked_add(1)?.checked_sub(first)
        }
        _ => None,
    }
}

fn index(word: &[u8], what: &str, base: u64) -> Result<u32> {
    match number::whole(word, what)?.checked_sub(base) {
        Some(index @ ..MAX_DIMENSION) => Ok(index as u32),
        Some(_) => Err(invalid!(
            "the {what} {} is past the limit of {MAX_DIMENSION}; correct it",
            quoted(word)
        )),
        None => Err(invalid!(
            "the {what} is 0; if indices start at 0, the format is `triplets0`"
        )),
    }
}

/// Removes the first entry if it is really a size line, `rows columns count`, as in Matrix Market.
fn drop_size_line(list: &mut EntryList, [rows, columns, count]: [usize; 3]) -> Result<()> {
    let entries = &mut list.entries;
    let rest = || {
        entries
            .positions(1)
            .map(|(i, j)| (i as usize + 1, j as usize + 1))
    };
    if !rest().all(|(i, j)| i <= rows && j <= columns) {
        return Ok(());
    }
    let found = entries.len() - 1;
    // If the line were an entry, no other line would have the last diagonal position.
    if count == found && rest().any(|position| position == (rows, columns)) {
        entries.remove_first();
        list.shape = (rows, columns);
        list.notes.push(format!("the line `{rows} {columns} {count}` was taken as the size and the count, not as an entry"));
    } else if count != found && count >= rows && rows > 1 && rest().next() == Some((1, 1)) {
        return Err(invalid!(
            "this looks like a size line that calls for {count} entries, but {found} follow; \
             correct it, or write its value with a decimal point if it is an entry"
        ));
    }
    Ok(())
}
