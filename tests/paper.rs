//! The commands `paper`, `generate` and `compare`, and the plots.

#![cfg(feature = "cli")]

use std::{fs, process::Command};

use serde_json::Value;
use spgsolve::io::MatrixFile;
use tempfile::TempDir;

/// A folder to run the program in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Checks the exit code, and returns standard output, or after a refusal standard error.
    fn run(&self, code: i32, arguments: &str) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_spgsolve"));
        let output = command
            .args(arguments.split(' '))
            .current_dir(&self.0)
            .output()
            .unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
        if code == 2 {
            errors
        } else {
            String::from_utf8(output.stdout).unwrap()
        }
    }

    fn json(&self, code: i32, arguments: &str) -> Value {
        serde_json::from_str(&self.run(code, &format!("{arguments} --json"))).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn paper(arguments: &str) -> String {
    Folder::new().run(0, &format!("paper {arguments}"))
}

fn printed(table: &str) -> String {
    fs::read_to_string(format!(
        "{}/src/paper/{table}.tsv",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn labels(tsv: &str, count: usize) -> Vec<Vec<&str>> {
    tsv.lines()
        .map(|line| line.split('\t').take(count).collect())
        .collect()
}

fn row(tsv: &str, start: &str) -> Vec<f64> {
    let cells = tsv
        .lines()
        .find_map(|line| line.strip_prefix(start))
        .unwrap();
    cells
        .split_whitespace()
        .map(|cell| cell.parse().unwrap())
        .collect()
}

fn is_near(measured: f64, printed: f64) -> bool {
    (measured / printed - 1.0).abs() <= 0.15
}

#[test]
fn table3_reproduces_atc1_and_the_new_rules_beat_it() {
    let tsv = paper("table3 --methods ATC1,atc1:m=auto,spectral,atc1:m=30 --instances 2 --tsv");
    assert_eq!(labels(&tsv, 2), labels(&printed("table3"), 2));
    assert!(tsv.starts_with("set\teps\tatc1\tatc1:m=auto\tspectral\tatc1:m=30\n"));
    let totals = row(&tsv, "total\t1e-12");
    assert!(
        is_near(totals[0], 14_486.4) && totals[1] < 14_486.4 && totals[2] < 8600.0,
        "{totals:?}"
    );
    // A bare name has the paper's m: 30 on the first set, 8 on the second.
    let (first, second) = (row(&tsv, "1\t1e-12"), row(&tsv, "2\t1e-12"));
    assert!(first[0] == first[3] && second[0] < second[3]);
}

#[test]
fn table4_is_printed_beside_the_papers() {
    let text = paper("table4 --methods abb --instances 1");
    let last: Vec<Vec<_>> = text
        .lines()
        .rev()
        .map(|line| line.split_whitespace().collect())
        .collect();
    assert_eq!(last[2][..3], ["total", "all", "measured"]);
    assert_eq!(last[1], ["printed", "32361.2"]);
    assert!(is_near(last[0][1].parse().unwrap(), 1.0), "{text}");
}

#[test]
fn table1_wants_long_cycles_on_set_1_and_short_ones_on_set_2() {
    let tsv = paper("table1 --methods atc1 --instances 2 --tsv");
    assert_eq!(tsv.lines().next(), printed("table1").lines().next());
    let (first, second) = (row(&tsv, "1\tatc1\t1e-12"), row(&tsv, "2\tatc1\t1e-12"));
    assert!(first[0] > first[9] && second[1] < second[9], "{tsv}");
}

#[test]
fn profiles_are_drawn_and_follow_the_seed() {
    let folder = Folder::new();
    let run = |seed| {
        folder.run(
            0,
            &format!("paper profiles --methods bb,spectral --instances 1 --tsv --seed {seed}"),
        )
    };
    let tsv = run(1);
    assert!(tsv == run(1) && tsv != run(2));
    let shares = row(&tsv, "1000\t2\t");
    assert!(shares[0] < 1.0 && shares[1] == 1.0, "{tsv}");
    assert_eq!(
        folder
            .read("profiles.svg")
            .matches("Performance profiles")
            .count(),
        2
    );
}

#[test]
#[ignore = "takes minutes; run it with --release"]
fn every_column_total_but_abbmin1_is_near_print() {
    for (table, total) in [("table3", "total\t1e-12"), ("table4", "total\tall")] {
        let (ours, theirs) = (paper(&format!("{table} --tsv")), printed(table));
        let names = ours.lines().next().unwrap().split('\t').skip(2);
        for ((name, ours), theirs) in names.zip(row(&ours, total)).zip(row(&theirs, total)) {
            let agrees = if name == "abbmin1" {
                ours < theirs
            } else {
                is_near(ours, theirs)
            };
            assert!(agrees, "{table}, {name}: {ours} against {theirs}");
        }
    }
}

#[test]
fn every_generated_problem_can_be_solved() {
    let folder = Folder::new();
    let sets = (1..=7).map(|set| (format!("set{set} 40"), "--x0 x0", 40));
    let others = [
        ("poisson2d 9", "--seed 1", 81),
        ("poisson3d 4", "--seed 1", 64),
        ("diffusion 20 --contrast 100", "--seed 1", 400),
        ("log-spaced 50 --kappa 1e3", "--x0 x0", 50),
        ("obstacle 20", "--lower l --upper u", 400),
    ];
    for (kind, shared, n) in sets.chain(others.map(|(kind, shared, n)| (kind.into(), shared, n))) {
        folder.run(0, &format!("generate {kind} -o A --rhs b {shared}"));
        let report = folder.json(0, &format!("A b --relative-to start {shared}"));
        assert_eq!(report["n"], n, "{kind}");
        assert_eq!(
            report["active_upper"] != 0,
            kind.starts_with("obstacle"),
            "{kind}"
        );
    }
}

#[test]
fn a_formed_set_keeps_its_spectrum() {
    let folder = Folder::new();
    folder.run(0, "generate set1 2 --kappa 50 -o A");
    let a = MatrixFile::open(folder.0.path().join("A")).unwrap().matrix;
    let &[p, q, r, s] = a.data() else {
        panic!("A is not dense")
    };
    assert!((p + s - 51.0).abs() < 1e-12 && (p * s - q * r - 50.0).abs() < 1e-10);
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("generate poisson2d --kappa 10 -o A", "--kappa is only for"),
        ("generate poisson3d 2000 -o A", "too large"),
        ("generate poisson2d 0 -o A", "1 or more"),
        ("generate set7 5 -o A", "20 unknowns or more"),
        ("generate set7 5001 -o A", "at most 5000 unknowns"),
        ("generate set2 --kappa 10 -o A", "from 200"),
        ("generate diffusion --contrast nan -o A", "contrast"),
        ("generate obstacle -o A --rhs A", "another output"),
        ("paper table1 --methods bb1", "Table 1 sets m"),
        ("paper table3 --methods act1", "did you mean 'atc1'"),
        ("paper table3 --plot A", "only `paper profiles`"),
    ] {
        assert!(folder.run(2, arguments).contains(cause), "{arguments}");
    }
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 0);
}

#[test]
fn compare_reports_what_each_solve_would() {
    let folder = Folder::new();
    folder.run(0, "generate poisson2d 20 -o A --rhs b");
    let settings = "A b --precond jacobi --max-iter 500";
    let compared = folder.json(
        1,
        &format!("compare {settings} --methods cg,atc1:m=8,sd --plot p.svg"),
    );
    for (index, (method, code)) in [("cg", 0), ("atc1:m=8", 0), ("sd", 1)]
        .into_iter()
        .enumerate()
    {
        let alone = folder.json(code, &format!("{settings} --method {method}"));
        for key in ["method", "status", "iterations", "relative_residual"] {
            assert_eq!(compared["results"][index][key], alone[key]);
        }
    }
    assert_eq!(folder.read("p.svg").matches("Steps of").count(), 2);
    assert_eq!(folder.run(0, "compare A b").matches("converged").count(), 5);
    assert_eq!(
        folder
            .run(0, "compare A b --upper 9")
            .matches("converged")
            .count(),
        5
    );
}

#[test]
fn a_plot_stays_small_and_can_be_empty() {
    let folder = Folder::new();
    folder.run(0, "generate log-spaced 20 --kappa 1e6 -o A --rhs b");
    let report = folder.json(
        1,
        "A --method sd --precond none --rtol 1e-12 --plot long.svg",
    );
    assert_eq!(report["iterations"], 100_000);
    assert!(folder.read("long.svg").len() < 150_000);
    assert_eq!(folder.json(0, "A b --plot empty.svg")["iterations"], 0);
    assert!(folder.read("empty.svg").contains("relative residual"));
}

#[test]
#[cfg(unix)]
fn a_file_name_in_a_plot_stays_text() {
    let folder = Folder::new();
    folder.run(0, "generate poisson2d 5 -o <b>&\u{1}.mtx");
    folder.run(0, "<b>&\u{1}.mtx --plot p.svg");
    assert!(folder.read("p.svg").contains("&lt;b&gt;&amp;\u{fffd}.mtx"));
}

#[test]
fn compare_gives_every_method_one_preconditioner_from_the_first_step() {
    let folder = Folder::new();
    folder.run(0, "generate diffusion 80 -o A --rhs b");
    assert_eq!(
        folder.json(0, "A b --method atc1")["stages"][1]["precond"],
        "amg"
    );
    for (bounds, precond) in [("", "amg"), (" --upper 0.1", "jacobi")] {
        let compared = folder.json(0, &format!("compare A b --methods bb1,bb2,atc1{bounds}"));
        for result in compared["results"].as_array().unwrap() {
            assert_eq!(result["stages"].as_array().unwrap().len(), 1);
            assert_eq!(result["precond"], precond);
        }
    }
}

#[test]
fn a_plot_marks_each_change_of_preconditioner() {
    let folder = Folder::new();
    folder.run(0, "generate diffusion 80 -o A --rhs b");
    for (precond, marks) in [("auto", 2), ("amg", 0)] {
        folder.json(
            0,
            &format!("A b --method atc1 --precond {precond} --plot p.svg"),
        );
        assert_eq!(folder.read("p.svg").matches("change to amg").count(), marks);
    }
}

#[test]
fn a_folder_gives_a_profile_and_a_table_without_its_unreadable_files() {
    let folder = Folder::new();
    fs::create_dir(folder.0.path().join("set")).unwrap();
    for (kind, name) in [
        ("poisson2d 12", "p"),
        ("diffusion 12", "d"),
        ("poisson3d 5", "q"),
    ] {
        folder.run(0, &format!("generate {kind} -o set/{name}.mtx"));
    }
    fs::write(folder.0.path().join("set/notes.txt"), "no matrix\n").unwrap();
    let command = "compare set --methods cg,sd --precond none --max-iter 400 --profile set/p.svg";
    for by in ["iterations", "time"] {
        let report = folder.json(0, &format!("{command} --by {by}"));
        assert_eq!(report["skipped"].as_array().unwrap().len(), 1);
        assert_eq!(report["skipped"][0]["matrix"], "notes.txt");
        assert!(
            folder
                .read("set/p.svg")
                .contains(&format!("{by} over the best"))
        );
    }
    let tsv = folder.read("set/p.tsv");
    assert_eq!(
        labels(&tsv, 1).concat(),
        [
            "matrix", "d.mtx", "d.mtx", "p.mtx", "p.mtx", "q.mtx", "q.mtx"
        ]
    );
    // A method that misses the tolerance is within no factor of the best.
    let solved = tsv.matches("\tsd\tconverged").count() as f64 / 3.0;
    let shares = row(&folder.run(0, command), "inf");
    assert!(solved < 1.0 && (shares[1] - solved).abs() < 0.01, "{tsv}");

    for (arguments, cause) in [
        ("compare set --profile set/d.mtx", "also an input"),
        ("compare set/d.mtx --profile p.svg", "name a folder"),
        ("compare set set/d.mtx", "share no b"),
    ] {
        assert!(folder.run(2, arguments).contains(cause), "{arguments}");
    }
}
