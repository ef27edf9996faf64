//! The stepsize rules beside each other and CG, to a relative residual of 1e-8. On one problem all
//! have the same preconditioner: none on the paper's problems, and Jacobi on the sparse ones.

use std::{fmt, time::Duration};

use criterion::Criterion;
use spgsolve::{
    Options, Precond, RelativeTo, Report, Solver,
    paper::{Problem, Spectrum},
};

use crate::{
    measure::group,
    systems::{System, right_hand_side},
};

const METHODS: [&str; 8] = [
    "bb1",
    "bb2",
    "fixed:gamma=0.9",
    "atc1",
    "atc2",
    "atc3",
    "spectral",
    "cg",
];
const PAPERS: [(&str, Spectrum, usize); 3] = [
    ("set1-1e3", Spectrum::Set(1), 1000),
    ("set2-1e3", Spectrum::Set(2), 1000),
    ("log-spaced-1e4", Spectrum::LogSpaced, 10_000),
];
const KAPPA: f64 = 1e5;
const MAX_ITER: usize = 20_000;

/// For each problem, the report of the fastest solve of each method that has run.
#[derive(Default)]
pub struct Table(Vec<(String, [Option<Report>; METHODS.len()])>);

/// A solver, b and the starting point.
type Prepared<'a> = (Solver<'a>, Vec<f64>, Vec<f64>);

pub fn run<'s>(criterion: &mut Criterion, systems: impl Iterator<Item = &'s System>) -> Table {
    let mut table = Table::default();
    for (name, spectrum, n) in PAPERS {
        table.add(criterion, name, |options| {
            let Problem { a, b, start, .. } = Problem::new(spectrum, n, KAPPA, 0).unwrap();
            (
                Solver::new(a, &options.precond(Precond::None)).unwrap(),
                b,
                start,
            )
        });
    }
    for System { name, a } in systems {
        table.add(criterion, name, |options| {
            let solver = Solver::new(&**a, &options.precond(Precond::Jacobi)).unwrap();
            (solver, right_hand_side(a), vec![0.0; a.rows()])
        });
    }
    table
}

impl Table {
    fn add<'a>(
        &mut self,
        criterion: &mut Criterion,
        name: &str,
        prepare: impl Fn(Options) -> Prepared<'a>,
    ) {
        let mut group = group(criterion, format!("rules/{name}"));
        let options = Options::new()
            .relative_to(RelativeTo::Start)
            .max_iter(MAX_ITER);
        let row = METHODS.map(|method| {
            let mut fastest: Option<Report> = None;
            group.bench_function(method, |bencher| {
                let (mut solver, b, start) =
                    prepare(options.clone().method(method.parse().unwrap()));
                let mut time_one = |_| {
                    let report = solver.solve(&b, &mut start.clone()).unwrap();
                    let time = report.solve_time;
                    if fastest
                        .as_ref()
                        .is_none_or(|fastest| time < fastest.solve_time)
                    {
                        fastest = Some(report);
                    }
                    time
                };
                bencher.iter_custom(|solves| (0..solves).map(&mut time_one).sum::<Duration>());
            });
            fastest
        });
        if row.iter().any(Option::is_some) {
            self.0.push((name.into(), row));
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(width) = self.0.iter().map(|(name, _)| name.len().max(12)).max() else {
            return Ok(());
        };
        let iterations = |report: &Report| match report.converged() {
            true => report.iterations.to_string(),
            false => format!("{}*", report.iterations),
        };
        let time = |report: &Report| format!("{:.1}", 1e3 * report.solve_time.as_secs_f64());
        let mut line = |name: &str, cells: [String; METHODS.len()]| {
            write!(f, "\n{name:width$}")?;
            (cells.iter().zip(METHODS))
                .try_for_each(|(cell, method)| write!(f, "  {cell:>0$}", method.len().max(6)))
        };
        for (heading, cell) in [
            ("iterations", iterations as fn(&Report) -> String),
            ("milliseconds", time),
        ] {
            line(heading, METHODS.map(String::from))?;
            for (name, row) in &self.0 {
                line(
                    name,
                    row.each_ref()
                        .map(|report| report.as_ref().map_or("-".into(), cell)),
                )?;
            }
            line("", Default::default())?;
        }
        writeln!(
            f,
            "\nA time is that of the fastest run, without set-up. A star marks a missed tolerance."
        )
    }
}
