//! Text that lists a matrix's entries, one on each line, with no banner to say what the columns mean.

mod abaqus;
mod line;
mod list;
mod triplets;

use line::EntryLine;
use list::EntryList;

use super::assemble::Symmetry;
use super::contents::{Contents, ValueStorage};
use super::error::{ReadError, Result, invalid};
use super::number;
use super::stream::{Text, lines};
use super::table::{Comma, fields, is_ignorable};

/// How to read a list of entries without a banner.
///
/// A list with only one triangle stands for the symmetric matrix, and repeated entries are summed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `row column value` with indices from 1, as MATLAB's `spconvert` takes and MFEM prints.
    Triplets,
    /// The same with indices from 0, as hypre prints.
    Triplets0,
    /// `node, dof, node, dof, value`, as Abaqus exports. The unknowns are the pairs of a node and a
    /// degree of freedom that occur, ordered by node and then by degree of freedom.
    Abaqus,
}

pub(super) fn read(text: &mut Text, format: Format) -> Result<Contents> {
    let EntryList {
        shape,
        entries,
        notes,
        ..
    } = match format {
        Format::Triplets => triplets::read(text, 1),
        Format::Triplets0 => triplets::read(text, 0),
        Format::Abaqus => abaqus::read(text),
    }?;
    let is_within = |side: fn(&u32, &u32) -> bool| entries.positions(0).all(|(i, j)| side(&i, &j));
    let is_triangle = shape.0 == shape.1 && (is_within(u32::ge) || is_within(u32::le));
    let mut contents = Contents::general(shape, ValueStorage::Sparse(entries));
    contents.notes = notes;
    if is_triangle {
        contents.symmetry = Symmetry::Symmetric;
    }
    Ok(contents)
}

/// If the lines of `head` look like a list of entries, returns an error that suggests the right
/// `--format`.
pub(super) fn recognise(head: &[u8]) -> Option<ReadError> {
    let rows = || {
        let all = lines(head).filter(|line| !is_ignorable(line) && !line::is_script(line));
        all.skip_while(|line| line::is_title(line))
    };
    let is_range = |line: &&[u8]| triplets::row_range(line).is_some();
    let entries = || rows().filter(|line| !is_range(line));
    entries().next()?;
    let advice =
        if entries().all(|line| EntryLine::<5>::split(line).is_some_and(|l| l.has_indices())) {
            "Abaqus's `node, dof, node, dof, value`; read it with `--format abaqus`"
        } else {
            let triplets: Option<Vec<_>> = entries()
                .map(|line| EntryLine::<3>::split(line).filter(EntryLine::has_indices))
                .collect();
            let has_zero =
                |line: &EntryLine<3>| line.0[..2].iter().any(|i| number::any_real(i) == Some(0.0));
            match triplets?.iter().any(has_zero) {
                true => "`row column value` with indices from 0; read it with `--format triplets0`",
                false => {
                    "`row column value`; read it with `--format triplets`, \
                 or `triplets0` if indices start at 0"
                }
            }
        };
    let refusal = invalid!("no Matrix Market banner, but lines like {advice}");
    let is_square =
        entries().all(|line| fields(line, Comma::Separates).count() == entries().take(6).count());
    Some(match is_square {
        true => refusal.with_hint("if it is a full matrix instead, save it with `numpy.save`"),
        false => refusal,
    })
}
