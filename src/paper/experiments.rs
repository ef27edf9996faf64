//! The experiments behind Tables 1, 3 and 4, and Figures 1 and 2.

use super::{
    Experiment, LabelledMethod, Profile, Spectrum, Table,
    table::{Row, headings},
    trial::{IterationCounts, TOLERANCES, Trial},
};
use crate::{Error, kernel::with_default_fenv};

const PRINTED_1: &str = include_str!("table1.tsv");
const PRINTED_3: &str = include_str!("table3.tsv");
const PRINTED_4: &str = include_str!("table4.tsv");
const PROFILED: &str =
    "fixed:gamma=0.1 fixed:gamma=0.3 fixed:gamma=0.5 fixed:gamma=0.7 fixed:gamma=0.9 bb1";

const KAPPAS: &[f64] = &[1e4, 1e5, 1e6];

/// Each experiment runs the paper's own methods if it is given none.
///
/// # Errors
///
/// They fail if a rule of your own gives a step that is not positive and finite.
impl Experiment {
    /// Table 1: ATC1, ATC2 and ATC3 with ten cycle lengths m, on the first two sets. It fails for
    /// a method that has no parameter m, or has set it.
    pub fn table1(&self, methods: &[LabelledMethod]) -> Result<Table, Error> {
        let (keys, methods) = (
            &["set", "method", "eps"],
            or_papers(methods, ["atc1", "atc2", "atc3"])?,
        );
        let columns: Vec<String> = headings(PRINTED_1)
            .skip(keys.len())
            .map(Into::into)
            .collect();
        let (mut groups, mut trials) = (Vec::new(), Vec::new());
        for set in [1, 2] {
            for label in methods.iter().map(LabelledMethod::label) {
                groups.push(vec![set.to_string(), label.into()]);
                for length in &columns {
                    let method = format!("{label}:{length}").parse().map_err(|error| {
                        Error::InvalidOption(format!("Table 1 sets m itself: {error}"))
                    })?;
                    trials.push(on_set(set, method));
                }
            }
        }
        let rows = mean_rows(&groups, &self.run(&trials)?);
        Ok(Table::new(keys, columns, rows, PRINTED_1))
    }

    /// Table 3: the methods on the seven sets, with 1,000 unknowns.
    pub fn table3(&self, methods: &[LabelledMethod]) -> Result<Table, Error> {
        let methods = or_papers(methods, headings(PRINTED_3).skip(2))?;
        let (mut groups, mut trials) = (Vec::new(), Vec::new());
        for set in 1..=7 {
            groups.push(vec![set.to_string()]);
            let atc1 = if set == 1 || set == 5 {
                "atc1:m=30"
            } else {
                "atc1:m=8"
            };
            for method in &methods {
                trials.push(on_set(set, method.or_papers("atc1", atc1)?));
            }
        }
        let mut rows = mean_rows(&groups, &self.run(&trials)?);
        let totals = TOLERANCES.map(|tolerance| {
            let label = format!("{tolerance:e}");
            Row::total(
                label.clone(),
                rows.iter().filter(|row| row.labels[1] == label),
            )
        });
        rows.extend(totals);
        Ok(Table::new(
            &["set", "eps"],
            labels(&methods),
            rows,
            PRINTED_3,
        ))
    }

    /// Table 4: the methods on the log-spaced problem, with 10,000 unknowns.
    pub fn table4(&self, methods: &[LabelledMethod]) -> Result<Table, Error> {
        let methods = or_papers(methods, headings(PRINTED_4).skip(2))?;
        let (mut groups, mut trials) = (Vec::new(), Vec::new());
        for kappas in KAPPAS.chunks(1) {
            groups.push(vec![format!("{:e}", kappas[0])]);
            for method in &methods {
                trials.push(Trial {
                    method: method.or_papers("sdc", "sdc:h=30:m=2")?,
                    spectrum: Spectrum::LogSpaced,
                    n: 10_000,
                    kappas,
                });
            }
        }
        let mut rows = mean_rows(&groups, &self.run(&trials)?);
        rows.push(Row::total("all".into(), rows.iter()));
        Ok(Table::new(
            &["kappa", "eps"],
            labels(&methods),
            rows,
            PRINTED_4,
        ))
    }

    /// The performance profile of the methods' iterations on set 1, with `n` unknowns. Figure 1 has
    /// n = 100 and Figure 2 has n = 1,000. Each instance at each tolerance counts as one problem.
    pub fn profile(&self, n: usize, methods: &[LabelledMethod]) -> Result<Profile, Error> {
        let methods = or_papers(methods, PROFILED.split(' '))?;
        let trial = |method: &LabelledMethod| Trial {
            n,
            kappas: &[1e3, 1e4, 1e5, 1e6],
            ..on_set(1, method.clone())
        };
        let results = self.run(&methods.iter().map(trial).collect::<Vec<_>>())?;
        let costs = |runs: &Vec<IterationCounts>| {
            runs.as_flattened()
                .iter()
                .map(|&count| count as f64)
                .collect()
        };
        Profile::new(labels(&methods).into_iter().zip(results.iter().map(costs)))
    }
}

fn on_set(set: u8, method: LabelledMethod) -> Trial<'static> {
    Trial {
        method,
        spectrum: Spectrum::Set(set),
        n: 1000,
        kappas: KAPPAS,
    }
}

fn or_papers<'n>(
    methods: &[LabelledMethod],
    papers: impl IntoIterator<Item = &'n str>,
) -> Result<Vec<LabelledMethod>, Error> {
    match methods {
        [] => papers.into_iter().map(str::parse).collect(),
        given => Ok(given.to_vec()),
    }
}

fn labels(methods: &[LabelledMethod]) -> Vec<String> {
    methods.iter().map(|method| method.label().into()).collect()
}

/// A row for each group and tolerance. `results` has a trial for each column, group by group.
fn mean_rows(groups: &[Vec<String>], results: &[Vec<IterationCounts>]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (group, trials) in groups
        .iter()
        .zip(results.chunks(results.len() / groups.len()))
    {
        for (level, tolerance) in TOLERANCES.iter().enumerate() {
            let mean = |runs: &Vec<IterationCounts>| {
                runs.iter().map(|counts| counts[level] as f64).sum::<f64>() / runs.len() as f64
            };
            rows.push(Row {
                labels: group
                    .iter()
                    .cloned()
                    .chain([format!("{tolerance:e}")])
                    .collect(),
                values: with_default_fenv(|| trials.iter().map(mean).collect()),
            });
        }
    }
    rows
}
