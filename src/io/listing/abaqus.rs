//! Abaqus's matrix input format: `node, dof, node, dof, value`.

use std::collections::HashMap;

use super::line::{EntryLine, wrong_fields};
use super::list::EntryList;
use crate::io::error::{Result, invalid, quoted};
use crate::io::memory;
use crate::io::number::{self, MAX_DIMENSION};
use crate::io::stream::Text;

/// A node, which is negative if Abaqus made it, and one of its degrees of freedom.
type Unknown = (i32, i32);

pub(super) fn read(text: &mut Text) -> Result<EntryList> {
    let mut seen = HashMap::new();
    let mut list = EntryList::read(text, |list, line, number| {
        let EntryLine([row_node, row_dof, node, dof, value]) = EntryLine::split(line)
            .ok_or_else(|| wrong_fields(line, "node, dof, node, dof, value"))?;
        let row = first_seen_index(&mut seen, (label(row_node)?, label(row_dof)?))?;
        let column = first_seen_index(&mut seen, (label(node)?, label(dof)?))?;
        list.push(row, column, value, number)
    })?;

    let mut unknowns = memory::with_capacity(seen.len())?;
    unknowns.extend(seen);
    unknowns.sort_unstable();
    let mut new_index = memory::zeros(unknowns.len())?;
    for (index, (_, first_seen_index)) in (0..).zip(unknowns) {
        new_index[first_seen_index as usize] = index;
    }
    for indices in [&mut list.entries.rows, &mut list.entries.columns] {
        indices
            .iter_mut()
            .for_each(|index| *index = new_index[*index as usize]);
    }
    list.shape = (new_index.len(), new_index.len());
    Ok(list)
}

/// The index of `unknown` in order of first appearance. A new unknown gets the next index.
fn first_seen_index(seen: &mut HashMap<Unknown, u32>, unknown: Unknown) -> Result<u32> {
    let count = seen.len() as u64;
    if count >= MAX_DIMENSION || seen.try_reserve(1).is_err() {
        return Err(memory::shortage(count * size_of::<(Unknown, u32)>() as u64));
    }
    Ok(*seen.entry(unknown).or_insert(count as u32))
}

fn label(word: &[u8]) -> Result<i32> {
    let real = number::any_real(word).filter(|&real| f64::from(real as i32) == real);
    real.map(|real| real as i32).ok_or_else(|| {
        invalid!(
            "{} is not the number of a node or a degree of freedom; correct it",
            quoted(word)
        )
    })
}
