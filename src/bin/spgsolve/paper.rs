//! `spgsolve paper`: the experiments of Dai, Huang and Liu, *A family of spectral gradient methods
//! for optimization*.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use spgsolve::paper::{self, LabelledMethod};

use crate::{
    columns::aligned,
    output::{Destination, OutputChecker, say},
    plot, pool, progress,
};

/// The numbers of unknowns in Figures 1 and 2.
const SIZES: [usize; 2] = [100, 1000];
/// The factors at which the profiles are printed. The plot ends at the last.
const FACTORS: [f64; 6] = [1.0, 1.25, 1.5, 2.0, 3.0, 5.0];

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

pub fn run(args: &PaperArgs) -> Result<ExitCode> {
    ensure!(
        args.plot.is_none() || args.experiment == Experiment::Profiles,
        "only `paper profiles` draws a plot; leave out --plot"
    );
    pool::limit(None);
    let experiment = paper::Experiment::new()
        .seed(args.seed)
        .instances(args.instances)
        .on_progress(progress::runs());
    let table = match args.experiment {
        Experiment::Table1 => experiment.table1(&args.methods)?,
        Experiment::Table3 => experiment.table3(&args.methods)?,
        Experiment::Table4 => experiment.table4(&args.methods)?,
        Experiment::Profiles => return draw_profiles(args, &experiment),
    };
    let text = if args.tsv {
        table.to_tsv()
    } else {
        table.to_string()
    };
    Destination::stdout().write(|out| out.write_all(text.as_bytes()))?;
    Ok(ExitCode::SUCCESS)
}

fn draw_profiles(args: &PaperArgs, experiment: &paper::Experiment) -> Result<ExitCode> {
    let path = args.plot.as_deref().unwrap_or(Path::new("profiles.svg"));
    let mut outputs = OutputChecker::protecting([]);
    outputs.register_standard(true)?;
    let file = outputs.register(Some(path))?;

    let (mut lines, mut charts) = (Vec::new(), Vec::new());
    let ([.., last], decimals) = (FACTORS, if args.tsv { 3 } else { 2 });
    for n in SIZES {
        let profile = experiment.profile(n, &args.methods)?;
        if lines.is_empty() {
            lines.push([&["n".into(), "rho".into()], profile.labels()].concat());
        }
        lines.extend(FACTORS.map(|factor| {
            let share = |method| format!("{:.decimals$}", profile.share_within(method, factor));
            let shares = (0..profile.labels().len()).map(share);
            [n.to_string(), factor.to_string()]
                .into_iter()
                .chain(shares)
                .collect()
        }));
        let title = format!("Performance profiles on set 1, n = {n}");
        charts.push(plot::profile_chart(
            &profile,
            title,
            "ρ: iterations over the best method's",
            last,
        ));
    }
    if let Some(file) = file {
        let svg = plot::svg(&charts)?;
        file.write(|out| out.write_all(svg.as_bytes()))?;
    }
    let text = match args.tsv {
        true => lines.iter().map(|line| line.join("\t") + "\n").collect(),
        false => aligned(&lines, 2),
    };
    Destination::stdout().write(|out| out.write_all(text.as_bytes()))?;
    say(format_args!("drew Figures 1 and 2 in {}", path.display()));
    Ok(ExitCode::SUCCESS)
}
