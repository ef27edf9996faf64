//! The experiments behind Tables 1, 3 and 4.

use anyhow::{Context, Result};

use super::{
    entrant::Entrant,
    problem::Spectrum,
    table::{Row, Table, headings},
    trial::{Counts, Sample, TOLERANCES, Trial},
};

pub const PRINTED_1: &str = include_str!("table1.tsv");
pub const PRINTED_3: &str = include_str!("table3.tsv");
pub const PRINTED_4: &str = include_str!("table4.tsv");

const KAPPAS: &[f64] = &[1e4, 1e5, 1e6];

/// ATC1, ATC2 and ATC3 with ten cycle lengths, on the first two sets.
pub fn table1(sample: Sample, entrants: &[Entrant]) -> Result<Table> {
    let keys = &["set", "method", "eps"];
    let columns: Vec<String> = headings(PRINTED_1)
        .skip(keys.len())
        .map(Into::into)
        .collect();
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for set in [1, 2] {
        for Entrant { label, .. } in entrants {
            groups.push(vec![set.to_string(), label.clone()]);
            for length in &columns {
                let method = format!("{label}:{length}")
                    .parse()
                    .context("Table 1 sets m itself")?;
                trials.push(Trial {
                    method,
                    spectrum: Spectrum::Set(set),
                    n: 1000,
                    kappas: KAPPAS,
                });
            }
        }
    }
    Ok(Table {
        keys,
        columns,
        rows: mean_rows(&groups, &sample.run(&trials)?),
    })
}

/// Every rule on the seven sets.
pub fn table3(sample: Sample, entrants: &[Entrant]) -> Result<Table> {
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for set in 1..=7 {
        groups.push(vec![set.to_string()]);
        for entrant in entrants {
            let method = match &*entrant.label {
                "atc1" if set != 1 && set != 5 => "atc1:m=8".parse()?,
                _ => entrant.method,
            };
            trials.push(Trial {
                method,
                spectrum: Spectrum::Set(set),
                n: 1000,
                kappas: KAPPAS,
            });
        }
    }
    let mut rows = mean_rows(&groups, &sample.run(&trials)?);
    let totals = TOLERANCES.map(|tolerance| {
        let label = format!("{tolerance:e}");
        Row::total(
            label.clone(),
            rows.iter().filter(|row| row.labels[1] == label),
        )
    });
    rows.extend(totals);
    Ok(Table {
        keys: &["set", "eps"],
        columns: labels(entrants),
        rows,
    })
}

/// The faster rules on the log-spaced problem.
pub fn table4(sample: Sample, entrants: &[Entrant]) -> Result<Table> {
    let (mut groups, mut trials) = (Vec::new(), Vec::new());
    for kappas in KAPPAS.chunks(1) {
        groups.push(vec![format!("{:e}", kappas[0])]);
        for entrant in entrants {
            let method = match &*entrant.label {
                "sdc" => "sdc:h=30:m=2".parse()?,
                _ => entrant.method,
            };
            trials.push(Trial {
                method,
                spectrum: Spectrum::LogSpaced,
                n: 10_000,
                kappas,
            });
        }
    }
    let mut rows = mean_rows(&groups, &sample.run(&trials)?);
    rows.push(Row::total("all".into(), rows.iter()));
    Ok(Table {
        keys: &["kappa", "eps"],
        columns: labels(entrants),
        rows,
    })
}

pub fn labels(entrants: &[Entrant]) -> Vec<String> {
    entrants
        .iter()
        .map(|entrant| entrant.label.clone())
        .collect()
}

/// A row for each group and tolerance. `results` has a trial for each column, group by group.
fn mean_rows(groups: &[Vec<String>], results: &[Vec<Counts>]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (group, trials) in groups
        .iter()
        .zip(results.chunks(results.len() / groups.len()))
    {
        for (level, tolerance) in TOLERANCES.iter().enumerate() {
            let mean = |runs: &Vec<Counts>| {
                runs.iter().map(|counts| counts[level] as f64).sum::<f64>() / runs.len() as f64
            };
            rows.push(Row {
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
