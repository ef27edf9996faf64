//! A table of iteration counts, which prints beside the paper's figures.

use std::fmt;

use crate::kernel::with_default_fenv;

/// The first label of a row that adds up others.
const TOTAL: &str = "total";

/// The mean iterations of an experiment. It prints with the paper's figures under each row, and
/// their ratio under each total.
#[derive(Clone, Debug)]
pub struct Table {
    /// The headings of the labels that begin each row.
    keys: &'static [&'static str],
    columns: Vec<String>,
    rows: Vec<Row>,
    /// The paper's table, as TSV.
    printed: &'static str,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub labels: Vec<String>,
    pub values: Vec<f64>,
}

impl Row {
    /// The sum of `rows`, labelled as a total over `what`.
    pub fn total<'r>(what: String, rows: impl Iterator<Item = &'r Row>) -> Self {
        let mut values = Vec::new();
        for row in rows {
            values.resize(row.values.len(), 0.0);
            let pairs = values.iter_mut().zip(&row.values);
            with_default_fenv(|| pairs.for_each(|(sum, value)| *sum += value));
        }
        Self {
            labels: vec![TOTAL.into(), what],
            values,
        }
    }

    fn cells(&self) -> Vec<String> {
        let values = self.values.iter().map(|value| format!("{value:.1}"));
        self.labels.iter().cloned().chain(values).collect()
    }
}

impl Table {
    pub(super) fn new(
        keys: &'static [&'static str],
        columns: Vec<String>,
        rows: Vec<Row>,
        printed: &'static str,
    ) -> Self {
        Self {
            keys,
            columns,
            rows,
            printed,
        }
    }

    /// The figure in the row with these labels, such as `["total", "1e-12"]`, and in this column.
    pub fn get(&self, labels: &[&str], column: &str) -> Option<f64> {
        let row = self.rows.iter().find(|row| row.labels == labels)?;
        Some(row.values[self.columns.iter().position(|own| own == column)?])
    }

    /// The measured figures alone, separated by tabs, under a line of headings.
    pub fn to_tsv(&self) -> String {
        let lines = [self.headings()]
            .into_iter()
            .chain(self.rows.iter().map(Row::cells));
        lines.map(|line| line.join("\t") + "\n").collect()
    }

    fn headings(&self) -> Vec<String> {
        let keys = self.keys.iter().map(|&key| key.into());
        keys.chain(self.columns.clone()).collect()
    }

    fn lines_beside_printed(&self) -> Vec<Vec<String>> {
        let keys = self.keys.len();
        let named = |name: &str, mut cells: Vec<String>| {
            cells.insert(keys, name.into());
            cells
        };
        let mut lines = vec![named("", self.headings())];
        for row in &self.rows {
            lines.push(named("measured", row.cells()));
            let look_up = |column: &String| look_up(self.printed, &row.labels, column);
            let figures: Vec<_> = self.columns.iter().map(look_up).collect();
            if figures.iter().all(Option::is_none) {
                continue;
            }
            let mut annotate =
                |name: &str, cell: fn(f64, f64) -> String| {
                    let mut cells = vec![String::new(); keys];
                    cells.extend(row.values.iter().zip(&figures).map(|(&ours, theirs)| {
                        theirs.map_or("-".into(), |theirs| cell(ours, theirs))
                    }));
                    lines.push(named(name, cells));
                };
            annotate("printed", |_, theirs| format!("{theirs:.1}"));
            if row.labels[0] == TOTAL {
                annotate("ratio", |ours, theirs| format!("{:.2}", ours / theirs));
            }
        }
        lines
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = with_default_fenv(|| self.lines_beside_printed());
        f.write_str(&super::columns::aligned(&lines, self.keys.len() + 1))
    }
}

/// The headings of a table given as TSV.
pub(super) fn headings(tsv: &str) -> impl Iterator<Item = &str> {
    tsv.lines().next().unwrap_or_default().split('\t')
}

fn look_up(tsv: &str, labels: &[String], column: &str) -> Option<f64> {
    let index = headings(tsv).position(|heading| heading == column)?;
    let row = tsv
        .lines()
        .find(|line| line.split('\t').take(labels.len()).eq(labels))?;
    row.split('\t').nth(index)?.parse().ok()
}
