//! The experiments behind Tables 1, 3 and 4.

use anyhow::{Context, Result};

use super::{
    labelled_method::LabelledMethod,
    problem::EigenvalueDistribution,
    table::{ResultRow, ResultTable, headings},
    trial::{IterationCounts, Sample, TOLERANCES, Trial},
};

pub const PRINTED_1: &str = include_str!("table1.tsv");
pub const PRINTED_3: &str = include_str!("table3.tsv");
pub const PRINTED_4: &str = include_str!("table4.tsv");

const KAPPAS: &[f64] = &[1e4, 1e5, 1e6];

/// ATC1, ATC2 and ATC3 with ten cycle lengths, on the first two sets.
pub fn table1(sample: Sample, methods: &[LabelledMethod]) -> Result<ResultTable> {
    let keys = &["set", "method", "eps"];
    let columns: Vec<String> = headings(PRINTED_1)
        .skip(keys.len())
        .map(Into::into)
        .collect();
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for set in [1, 2] {
        for LabelledMethod { label, .. } in methods {
            groups.push(vec![set.to_string(), label.clone()]);
            for length in &columns {
                let method = format!("{label}:{length}")
                    .parse()
                    .context("Table 1 sets m itself")?;
                trials.push(Trial {
                    method,
                    spectrum: EigenvalueDistribution::Set(set),
                    n: 1000,
                    kappas: KAPPAS,
                });
            }
        }
    }
    Ok(ResultTable {
        keys,
        columns,
        rows: mean_rows(&groups, &sample.run(&trials)?),
    })
}

/// Every rule on the seven sets.
pub fn table3(sample: Sample, methods: &[LabelledMethod]) -> Result<ResultTable> {
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for set in 1..=7 {
        groups.push(vec![set.to_string()]);
        for labelled in methods {
            let method = match &*labelled.label {
                "atc1" if set != 1 && set != 5 => "atc1:m=8".parse()?,
                _ => labelled.method,
            };
            trials.push(Trial {
                method,
                spectrum: EigenvalueDistribution::Set(set),
                n: 1000,
                kappas: KAPPAS,
            });
        }
    }
    let mut rows = mean_rows(&groups, &sample.run(&trials)?);
    let totals = TOLERANCES.map(|tolerance| {
        let label = format!("{tolerance:e}");
        ResultRow::total(
            label.clone(),
            rows.iter().filter(|row| row.labels[1] == label),
        )
    });
    rows.extend(totals);
    Ok(ResultTable {
        keys: &["set", "eps"],
        columns: labels(methods),
        rows,
    })
}

/// The faster rules on the log-spaced problem.
pub fn table4(sample: Sample, methods: &[LabelledMethod]) -> Result<ResultTable> {
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for kappas in KAPPAS.chunks(1) {
        groups.push(vec![format!("{:e}", kappas[0])]);
        for labelled in methods {
            let method = match &*labelled.label {
                "sdc" => "sdc:h=30:m=2".parse()?,
                _ => labelled.method,
            };
            trials.push(Trial {
                method,
                spectrum: EigenvalueDistribution::LogSpaced,
                n: 10_000,
                kappas,
            });
        }
    }
    let mut rows = mean_rows(&groups, &sample.run(&trials)?);
    rows.push(ResultRow::total("all".into(), rows.iter()));
    Ok(ResultTable {
        keys: &["kappa", "eps"],
        columns: labels(methods),
        rows,
    })
}

pub fn labels(methods: &[LabelledMethod]) -> Vec<String> {
    methods
        .iter()
        .map(|labelled| labelled.label.clone())
        .collect()
}

/// A row for each group and tolerance. `results` has a trial for each column, group by group.
fn mean_rows(groups: &[Vec<String>], results: &[Vec<IterationCounts>]) -> Vec<ResultRow> {
    let mut rows = Vec::new();
    for (group, trials) in groups
        .iter()
        .zip(results.chunks(results.len() / groups.len()))
    {
        for (level, tolerance) in TOLERANCES.iter().enumerate() {
            let mean = |runs: &Vec<IterationCounts>| {
                runs.iter().map(|counts| counts[level] as f64).sum::<f64>() / runs.len() as f64
            };
            rows.push(ResultRow {
                labels: group
                    .iter()
                    .cloned()
                    .chain([format!("{tolerance:e}")])
                    .collect(),
                values: trials.iter().map(mean).collect(),
            });
        }
    }
    rows
}
