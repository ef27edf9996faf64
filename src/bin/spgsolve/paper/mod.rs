//! `spgsolve paper`: the experiments of Dai, Huang and Liu, *A family of spectral gradient methods
//! for optimization*.

mod labelled_method;
pub mod problem;
mod profiles;
mod table;
mod tables;
mod trial;

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use self::{labelled_method::LabelledMethod, table::headings, trial::Sample};
use crate::{
    columns::write_aligned,
    output::{Destination, OutputChecker, say},
    pool,
};

#[derive(Args)]
pub struct PaperArgs {
    experiment: Experiment,

    /// The methods to run. A bare name has the paper's parameters [default: the paper's methods]
    #[arg(long, value_name = "a,b,...", value_delimiter = ',')]
    methods: Vec<LabelledMethod>,

    /// Chooses the random problems
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,

    /// The random problems for each spectrum and condition number
    #[arg(long, value_name = "N", default_value = "10", value_parser = clap::value_parser!(u64).range(1..=10_000))]
    instances: u64,

    /// Prints only the measured figures, separated by tabs
    #[arg(long)]
    tsv: bool,

    /// Where the profiles are drawn [default: profiles.svg]
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// The cycle length of atc1, atc2 and atc3
    Table1,
    /// Thirteen rules on seven random spectra
    Table3,
    /// Eight rules on a log-spaced spectrum
    Table4,
    /// Figures 1 and 2: performance profiles of a fixed gamma
    Profiles,
}

impl PaperArgs {
    fn methods<'n>(
        &self,
        papers: impl IntoIterator<Item = &'n str>,
    ) -> Result<Vec<LabelledMethod>> {
        if self.methods.is_empty() {
            Ok(papers
                .into_iter()
                .map(str::parse)
                .collect::<Result<_, _>>()?)
        } else {
            Ok(self.methods.clone())
        }
    }

    fn sample(&self) -> Sample {
        Sample {
            seed: self.seed,
            instances: self.instances,
        }
    }
}

pub fn run(args: &PaperArgs) -> Result<ExitCode> {
    ensure!(
        args.plot.is_none() || args.experiment == Experiment::Profiles,
        "only `paper profiles` draws a plot; leave out --plot"
    );
    pool::limit(None);
    let columns_of = |printed| args.methods(headings(printed).skip(2));
    let (table, printed) = match args.experiment {
        Experiment::Table1 => (
            tables::table1(args.sample(), &args.methods(["atc1", "atc2", "atc3"])?)?,
            tables::PRINTED_1,
        ),
        Experiment::Table3 => (
            tables::table3(args.sample(), &columns_of(tables::PRINTED_3)?)?,
            tables::PRINTED_3,
        ),
        Experiment::Table4 => (
            tables::table4(args.sample(), &columns_of(tables::PRINTED_4)?)?,
            tables::PRINTED_4,
        ),
        Experiment::Profiles => return draw_profiles(args),
    };
    Destination::stdout().write(|out| {
        if args.tsv {
            table.write_tsv(out, 1)
        } else {
            table.write_beside(out, printed)
        }
    })?;
    Ok(ExitCode::SUCCESS)
}

fn draw_profiles(args: &PaperArgs) -> Result<ExitCode> {
    let path = args.plot.as_deref().unwrap_or(Path::new("profiles.svg"));
    let mut outputs = OutputChecker::protecting([]);
    outputs.register_standard(true)?;
    let file = outputs.register(Some(path))?;
    let (table, svg) = profiles::run(args.sample(), &args.methods(profiles::METHODS)?)?;
    if let Some(file) = file {
        file.write(|out| out.write_all(svg.as_bytes()))?;
    }
    Destination::stdout().write(|out| {
        if args.tsv {
            table.write_tsv(out, 3)
        } else {
            write_aligned(out, &table.lines(2), table.keys.len())
        }
    })?;
    say(format_args!("drew Figures 1 and 2 in {}", path.display()));
    Ok(ExitCode::SUCCESS)
}
