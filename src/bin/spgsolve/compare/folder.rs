//! Compares methods over the matrices in a folder, by a performance profile.

use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use spgsolve::{Method, Report, paper::Profile};

use super::{
    args::{CompareArgs, Cost},
    race,
};
use crate::{
    args::SystemArgs,
    interrupt,
    output::{Destination, print_json, say},
    plot,
    report::Reports,
};

const HEADINGS: &str = "matrix\tn\tnnz\tprecond\tmethod\tstatus\titerations\tmatvecs\tseconds\n";
/// The plot ends a little beyond the largest ratio, but at a factor within this range.
const LAST_FACTOR: [f64; 2] = [2.0, 10.0];

/// The results on one matrix, with one entry for each method.
struct Compared {
    name: String,
    reports: Vec<Report>,
    json: Vec<Value>,
}

pub fn run(args: &CompareArgs, folder: &Path) -> Result<ExitCode> {
    ensure!(
        args.system.rhs.is_none(),
        "the matrices of a folder share no b; each takes the one in its file, or A·1"
    );
    ensure!(
        args.plot.is_none(),
        "--plot draws one system; for a folder, use --profile"
    );
    let tsv_path = args.profile.as_ref().map(|svg| svg.with_extension("tsv"));
    let files = files_in(folder, [&args.profile, &tsv_path])?;
    let mut outputs = args
        .system
        .outputs(&[])
        .with_start(args.system.x0.as_deref());
    outputs.protect(files.iter().map(PathBuf::as_path));
    outputs.register_standard(true)?;
    let svg_file = outputs.register(args.profile.as_deref())?;
    let tsv_file = outputs.register(tsv_path.as_deref())?;
    let methods = race::methods_or_usual(&args.methods, &args.system)?;

    let _deferred = interrupt::defer();
    let (mut all, mut skipped) = (Vec::new(), Vec::new());
    for file in &files {
        let compared = compare(&args.system, file, &methods);
        if interrupt::requested() {
            break;
        }
        match compared {
            Ok(compared) => all.push(compared),
            Err(error) => {
                say(format_args!("skipped {}: {error:#}", name_in_folder(file)));
                skipped.push(
                    json!({ "matrix": name_in_folder(file), "message": format!("{error:#}") }),
                );
            }
        }
    }
    if let Some(code) = interrupt::exit_code().filter(|_| all.is_empty()) {
        return Ok(code);
    }
    ensure!(
        !all.is_empty(),
        "{} holds no matrix that can be solved",
        folder.display()
    );

    let profile = profile(&all, &methods, args.by)?;
    if let Some((svg_file, tsv_file)) = svg_file.zip(tsv_file) {
        tsv_file.write(|out| out.write_all(tsv(&all, &methods).as_bytes()))?;
        let svg = draw(&profile, all.len(), args.by)?;
        svg_file.write(|out| out.write_all(svg.as_bytes()))?;
    }
    if args.json {
        let results: Value = all.into_iter().flat_map(|compared| compared.json).collect();
        print_json(&json!({ "results": results, "skipped": skipped }))?;
    } else {
        say(format_args!(
            "the share of the {} matrices that each method solves within rho times the best one's cost:",
            all.len()
        ));
        Destination::stdout().write(|out| write!(out, "{profile}"))?;
    }
    Ok(interrupt::exit_code().unwrap_or(ExitCode::SUCCESS))
}

/// The files in `folder`, by name, without hidden ones and the `outputs` of an earlier run.
fn files_in(folder: &Path, outputs: [&Option<PathBuf>; 2]) -> Result<Vec<PathBuf>> {
    let is_output = |file: &Path| {
        let mut outputs = outputs.into_iter().flatten().flat_map(fs::canonicalize);
        outputs.any(|output| fs::canonicalize(file).is_ok_and(|file| file == output))
            && fs::read(file).is_ok_and(|text| {
                text.starts_with(b"<svg") || text.starts_with(HEADINGS.as_bytes())
            })
    };
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.with_context(|| folder.display().to_string())?;
    // A broken link stays, so that it is named. A pipe goes, since reading it could wait for ever.
    let is_special = |file: &Path| file.metadata().is_ok_and(|found| !found.is_file());
    files.retain(|file| {
        !(is_special(file) || name_in_folder(file).starts_with('.') || is_output(file))
    });
    files.sort();
    Ok(files)
}

fn name_in_folder(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().display().to_string();
    name.replace(char::is_control, " ")
}

fn compare(args: &SystemArgs, file: &Path, methods: &[Method]) -> Result<Compared> {
    let args = SystemArgs {
        matrix: Some(file.into()),
        ..args.clone()
    };
    let (name, system) = (name_in_folder(file), args.read()?);
    let reports = race::run(&system, &args, methods, |_, _| ())?;
    let all = Reports {
        system: &system,
        columns: &reports,
    };
    let json = methods.iter().zip(&reports).map(|(&method, report)| {
        let mut result = all.compared_json(method, report);
        result["matrix"] = name.clone().into();
        result
    });
    let json = json.collect();
    Ok(Compared {
        name,
        reports,
        json,
    })
}

fn profile(all: &[Compared], methods: &[Method], by: Cost) -> Result<Profile> {
    let cost = |report: &Report| match by {
        _ if !report.converged() => f64::INFINITY,
        Cost::Iterations => report.iterations as f64,
        Cost::Time => report.solve_time.as_secs_f64(),
    };
    let costs = methods.iter().enumerate().map(|(index, method)| {
        let costs = all.iter().map(|compared| cost(&compared.reports[index]));
        (method.to_string(), costs.collect())
    });
    Ok(Profile::new(costs)?)
}

fn draw(profile: &Profile, matrices: usize, by: Cost) -> Result<String> {
    let ratios = (0..profile.labels().len()).flat_map(|method| profile.ratios(method));
    let largest = ratios
        .copied()
        .filter(|ratio| ratio.is_finite())
        .fold(1.0, f64::max);
    let last = (largest + 0.1).ceil().clamp(LAST_FACTOR[0], LAST_FACTOR[1]);
    let x_label = match by {
        Cost::Iterations => "ρ: iterations over the best method's",
        Cost::Time => "ρ: time over the best method's",
    };
    let title = format!("Performance profiles on {matrices} matrices");
    plot::svg(&[plot::profile_chart(profile, title, x_label, last)])
}

fn tsv(all: &[Compared], methods: &[Method]) -> String {
    let mut text = String::from(HEADINGS);
    for Compared { name, reports, .. } in all {
        for (method, report) in methods.iter().zip(reports) {
            let Report {
                n,
                nnz,
                precond,
                status,
                iterations,
                matvecs,
                ..
            } = report;
            let seconds = report.solve_time.as_secs_f64();
            text += &format!(
                "{name}\t{n}\t{nnz}\t{precond}\t{method}\t{status}\t{iterations}\t{matvecs}\t{seconds:e}\n"
            );
        }
    }
    text
}
