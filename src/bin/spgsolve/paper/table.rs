//! A table of iteration counts, which can be printed beside the paper's figures.

use std::io::{self, Write};

use crate::columns::write_aligned;

/// The first label of a row that adds up others.
pub const TOTAL: &str = "total";

pub struct ResultTable {
    /// The headings of the labels that begin each row.
    pub keys: &'static [&'static str],
    pub columns: Vec<String>,
    pub rows: Vec<ResultRow>,
}

pub struct ResultRow {
    pub labels: Vec<String>,
    pub values: Vec<f64>,
}

impl ResultRow {
    /// The sum of `rows`, labelled as a total over `what`.
    pub fn total<'r>(what: String, rows: impl Iterator<Item = &'r ResultRow>) -> Self {
        let mut values = Vec::new();
        for row in rows {
            values.resize(row.values.len(), 0.0);
            values
                .iter_mut()
                .zip(&row.values)
                .for_each(|(sum, value)| *sum += value);
        }
        Self {
            labels: vec![TOTAL.into(), what],
            values,
        }
    }
}

impl ResultTable {
    /// The headings and then the rows, with `decimals` digits after the point.
    pub fn lines(&self, decimals: usize) -> Vec<Vec<String>> {
        let headings = self
            .keys
            .iter()
            .map(|&key| key.into())
            .chain(self.columns.clone());
        let rows = self.rows.iter().map(|row| {
            let values = row.values.iter().map(|value| format!("{value:.decimals$}"));
            row.labels.iter().cloned().chain(values).collect()
        });
        [headings.collect()].into_iter().chain(rows).collect()
    }

    pub fn write_tsv(&self, out: &mut dyn Write, decimals: usize) -> io::Result<()> {
        self.lines(decimals)
            .iter()
            .try_for_each(|line| writeln!(out, "{}", line.join("\t")))
    }

    /// Writes the table with the paper's figures under each row, and their ratio under each total.
    /// `printed` is the paper's table as TSV.
    pub fn write_beside(&self, out: &mut dyn Write, printed: &str) -> io::Result<()> {
        let keys = self.keys.len();
        let mut lines = self.lines(1);
        for (index, line) in lines.iter_mut().enumerate() {
            line.insert(keys, if index == 0 { "" } else { "measured" }.into());
        }
        let mut merged = vec![lines.remove(0)];
        for (row, line) in self.rows.iter().zip(lines) {
            merged.push(line);
            let figures: Vec<_> = self
                .columns
                .iter()
                .map(|column| look_up(printed, &row.labels, column))
                .collect();
            if figures.iter().all(Option::is_none) {
                continue;
            }
            let mut annotate =
                |name: &str, cell: fn(f64, f64) -> String| {
                    let mut line = vec![String::new(); keys];
                    line.push(name.into());
                    let pairs = row.values.iter().zip(&figures);
                    line.extend(pairs.map(|(&ours, theirs)| {
                        theirs.map_or("-".into(), |theirs| cell(ours, theirs))
                    }));
                    merged.push(line);
                };
            annotate("printed", |_, theirs| format!("{theirs:.1}"));
            if row.labels[0] == TOTAL {
                annotate("ratio", |ours, theirs| format!("{:.2}", ours / theirs));
            }
        }
        write_aligned(out, &merged, keys + 1)
    }
}

/// The headings of a table given as TSV.
pub fn headings(tsv: &str) -> impl Iterator<Item = &str> {
    tsv.lines().next().unwrap_or_default().split('\t')
}

fn look_up(tsv: &str, labels: &[String], column: &str) -> Option<f64> {
    let index = headings(tsv).position(|heading| heading == column)?;
    let row = tsv
        .lines()
        .find(|line| line.split('\t').take(labels.len()).eq(labels))?;
    row.split('\t').nth(index)?.parse().ok()
}
