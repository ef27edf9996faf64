//! Options, reports and exit codes.

use std::{fs::File, path::Path};

use crate::{Folder, spgsolve, stderr};

#[test]
fn the_readme_command_solves_the_bundled_system() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let output = spgsolve(root, "data/A.mtx data/b.mtx --method atc1")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    assert_eq!(
        output.stdout.iter().filter(|&&byte| byte == b'\n').count(),
        2 + 10_000
    );
}

#[test]
fn the_report_has_every_field() {
    let (code, report) = Folder::poisson(20)
        .report("A.mtx b.txt --method ATC1:m=8 --precond jacobi --kernel portable");
    assert_eq!((code, &report["status"]), (0, &"converged".into()));
    assert_eq!(
        [&report["method"], &report["precond"], &report["kernel"]],
        ["atc1:m=8", "jacobi", "portable"]
    );
    assert_eq!(
        [&report["n"], &report["nnz"], &report["threads"]],
        [400, 1920, 1]
    );
    assert_eq!(
        report["matvecs"],
        report["iterations"].as_u64().unwrap() + 1
    );
    assert!(report["relative_residual"].as_f64().unwrap() <= 1e-8);
    assert!(report["backward_error"].as_f64() < report["relative_residual"].as_f64());
    assert!(report["objective"].as_f64().unwrap() < 0.0 && report["message"].is_string());
    for phase in ["read", "setup", "solve"] {
        assert!(report["seconds"][phase].is_f64());
    }
    assert!(report["precond_seconds"].is_f64());
}

#[test]
fn refusals_are_reported_as_json_too() {
    let folder = Folder::poisson(2);
    folder.write(
        "negative.mtx",
        "%%MatrixMarket matrix array real general\n1 1\n-1\n",
    );
    folder.write(
        "wide.mtx",
        "%%MatrixMarket matrix array real general\n1 2\n1\n1\n",
    );
    for (arguments, status, cause) in [
        ("missing.mtx", "io_error", "missing.mtx"),
        ("A.mtx -o nowhere/x.mtx", "io_error", "nowhere/x.mtx"),
        ("negative.mtx", "not_positive_definite", "negative.mtx"),
        ("wide.mtx", "invalid_input", "not square"),
        ("A.mtx --method atc11", "invalid_input", "atc1"),
        ("A.mtx --rtol -1", "invalid_input", "0 or more"),
        ("A.mtx --threads 0", "invalid_input", "--threads"),
        ("A.mtx --lower nan", "invalid_input", "NaN"),
        ("A.mtx --lower 0 --precond amg", "invalid_input", "bounds"),
        ("A.mtx --lower 0 --method cg", "invalid_input", "bounds"),
        ("- -", "invalid_input", "standard input"),
    ] {
        let (code, report) = folder.report(arguments);
        assert_eq!(
            (code, report["status"].as_str()),
            (2, Some(status)),
            "{arguments}"
        );
        assert!(
            report["message"].as_str().unwrap().contains(cause),
            "{report}"
        );
    }
}

#[test]
fn a_limit_writes_an_iterate_from_which_the_solve_resumes() {
    let folder = Folder::poisson(20);
    let (code, limited) = folder.report("A.mtx b.txt --max-iter 20 --precond none -o x.mtx");
    assert_eq!((code, &limited["status"]), (1, &"max_iterations".into()));
    let (code, unmoved) = folder.report("A.mtx b.txt --x0 x.mtx --time-limit 0");
    assert_eq!((code, &unmoved["status"]), (1, &"time_limit".into()));
    assert_eq!(unmoved["relative_residual"], limited["relative_residual"]);
    assert_eq!(folder.report("A.mtx b.txt --x0 x.mtx -o x.mtx").0, 0);
    assert_eq!(folder.report("A.mtx b.txt --x0 x.mtx").1["iterations"], 0);
}

#[test]
fn several_columns_are_reported_each_and_by_the_worst() {
    let folder = Folder::poisson(10);
    folder.write("two.txt", &"0 1\n".repeat(100));
    let (code, report) = folder.report("A.mtx two.txt --precond jacobi --max-iter 3 -o x.mtx");
    assert_eq!((code, &report["status"]), (1, &"max_iterations".into()));
    assert_eq!(report["columns"][0]["status"], "converged");
    assert_eq!(
        report["columns"][1]["relative_residual"],
        report["relative_residual"]
    );
    assert_eq!(folder.vector("x.mtx").len(), 200);
}

#[test]
fn the_summary_of_many_columns_names_the_worst() {
    let folder = Folder::poisson(10);
    let row = "0.0 ".repeat(30) + "1.5 0.0\n";
    folder.write("many.txt", &row.repeat(100));
    let summary = stderr(&folder.run("A.mtx many.txt --precond jacobi --max-iter 3 -o x.mtx"));
    assert!(
        summary.starts_with("31 of 32 columns converged; the worst is column 31"),
        "{summary}"
    );
}

#[test]
fn the_history_has_a_row_for_each_step_in_the_units_of_the_matrix() {
    let folder = Folder::poisson(10);
    let (_, report) =
        folder.report("A.mtx b.txt --method fixed:gamma=0.25 --precond none --history h.csv");
    let history = folder.read("h.csv");
    let mut lines = history.lines();
    assert_eq!(
        lines.next(),
        Some("iteration,residual,objective,alpha,bb1,bb2,gamma")
    );
    let rows: Vec<Vec<f64>> = lines
        .map(|line| {
            line.split(',')
                .filter_map(|field| field.parse().ok())
                .collect()
        })
        .collect();
    assert_eq!(report["iterations"], rows.len());
    // The first step is bᵀb/bᵀAb, and bᵀAb counts the 40 edges to the boundary.
    assert_eq!(
        (rows[0][0], rows[0][2], rows[0][3], rows[0].len()),
        (1.0, -125.0, 2.5, 4)
    );
    assert!((rows[1][6] - 0.25).abs() < 1e-12);
    let last = rows.last().unwrap();
    assert!((last[1] / report["residual"].as_f64().unwrap() - 1.0).abs() < 1e-3);
    assert!((last[2] / report["objective"].as_f64().unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn standard_input_and_a_missing_b_give_ones() {
    let folder = Folder::poisson(5);
    let output = folder
        .command("- -o x.mtx")
        .stdin(File::open(folder.path("A.mtx")).unwrap())
        .output()
        .unwrap();
    assert!(stderr(&output).contains("b = A·1"));
    assert!(
        folder
            .vector("x.mtx")
            .iter()
            .all(|x| (x - 1.0).abs() < 1e-7)
    );
}

#[test]
fn bounds_come_as_numbers_or_files() {
    let folder = Folder::poisson(10);
    folder.write("upper.txt", &"inf\n0.5\n".repeat(50));
    let (code, report) = folder.report("A.mtx b.txt --lower -inf --upper upper.txt -o x.mtx");
    let x = folder.vector("x.mtx");
    assert_eq!(code, 0);
    assert!(x.iter().skip(1).step_by(2).all(|&x| x <= 0.5) && x.iter().any(|&x| x > 0.5));
    assert_eq!(
        report["active_upper"],
        x.iter().filter(|&&x| x == 0.5).count()
    );
}
