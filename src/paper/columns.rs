//! Text in aligned columns. The program compiles this file too, so that it need not be public.

/// Aligns the first `text_columns` to the left, and the numbers after them to the right.
pub fn aligned(lines: &[Vec<String>], text_columns: usize) -> String {
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    let widths: Vec<_> = (0..lines.first().map_or(0, Vec::len))
        .filter_map(width)
        .collect();
    let mut text = String::new();
    for line in lines {
        for (column, (cell, &width)) in line.iter().zip(&widths).enumerate() {
            text += &match column < text_columns {
                true => format!("{cell:<width$}  "),
                false => format!("{cell:>width$}  "),
            };
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    text
}
