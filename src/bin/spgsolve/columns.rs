//! Text in aligned columns.

use std::io::{self, Write};

/// Aligns the first `text_columns` to the left, and the numbers after them to the right.
pub fn write_aligned(
    out: &mut dyn Write,
    lines: &[Vec<String>],
    text_columns: usize,
) -> io::Result<()> {
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    let widths: Vec<_> = (0..lines.first().map_or(0, Vec::len))
        .filter_map(width)
        .collect();
    for line in lines {
        let cells = line
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(column, (cell, &width))| {
                if column < text_columns {
                    format!("{cell:<width$}")
                } else {
                    format!("{cell:>width$}")
                }
            });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}
