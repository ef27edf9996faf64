//! The small inputs in `cases/`, each a kind of odd or faulty file. `cases.tsv` expects one of:
//!
//! - `x V...`: exit code 0 and this solution, column by column;
//! - `residual R`: exit code 0 and ‖b − Ax‖ ≤ R‖b‖;
//! - `exit N[,N] REGEX`: one of these exit codes, and a message that matches.

use std::{fs, path::Path};

use spgsolve::io;

use crate::{Folder, spgsolve, stderr};

const OLD: &str = "an earlier result\n";

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::hypot)
}

fn run_case(folder: &Path, name: &str, arguments: &str, expected: &str) {
    let out = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&out, OLD).unwrap();
    let output = spgsolve(folder, arguments)
        .arg("-o")
        .arg(&out)
        .output()
        .unwrap();
    let (code, message) = (output.status.code().unwrap().to_string(), stderr(&output));
    let context = format!("{arguments}: exit code {code}: {message}");
    let written = fs::read_to_string(&out).unwrap();

    let (kind, rest) = expected.split_once(' ').unwrap();
    if kind == "exit" {
        let (codes, pattern) = rest.split_once(' ').unwrap();
        assert!(codes.split(',').any(|allowed| allowed == code), "{context}");
        assert_eq!(code == "2", written == OLD, "{context}");
        let cause = message.replace(&format!("{name}."), "").to_lowercase();
        let pattern = regex_lite::Regex::new(&pattern.to_lowercase()).unwrap();
        assert!(pattern.is_match(&cause), "{context}");
        return;
    }
    assert_eq!(code, "0", "{context}");
    let x: Vec<f64> = written
        .lines()
        .skip(2)
        .map(|line| line.parse().unwrap())
        .collect();
    let wanted: Vec<f64> = rest.split(' ').map(|word| word.parse().unwrap()).collect();
    if kind == "residual" {
        let a = io::read_matrix(folder.join(format!("{name}.A"))).unwrap();
        let b = io::read_vectors(folder.join(format!("{name}.b")), x.len())
            .unwrap()
            .into_values();
        let mut r = b.clone();
        a.iter()
            .for_each(|(value, (i, j))| r[i as usize] -= value * x[j as usize]);
        assert!(
            norm(r.into_iter()) <= wanted[0] * norm(b.into_iter()),
            "{context}"
        );
    } else {
        assert_eq!(x.len(), wanted.len(), "{context}");
        let error = norm(x.iter().zip(&wanted).map(|(x, wanted)| x - wanted));
        assert!(
            error <= 1e-6 * norm(wanted.into_iter()),
            "{context}: x = {x:?}"
        );
    }
}

#[test]
fn every_case_has_its_expected_result() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/program/cases");
    for line in include_str!("cases/cases.tsv").lines().skip(1) {
        let [name, arguments, expected] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("a case has three fields: {line}");
        };
        run_case(&folder, name, arguments, expected);
        if !arguments.contains("--method") {
            run_case(
                &folder,
                name,
                &format!("{arguments} --method atc1"),
                expected,
            );
        }
    }
}

#[test]
fn a_broken_stored_b_stops_only_the_solve_that_needs_it() {
    let folder = Folder::poisson(1);
    let header = "Title\n4 1 1 1 1\nRSA 1 1 1 0\n(2I2) (1I2) (1F4.0) (1F4.0)\nF 1 0\n";
    folder.write("A.rsa", &format!("{header} 1 2\n 1\n  4.\n NaN\n"));
    assert_eq!(folder.report("info A.rsa").1["nnz"], 1);
    assert_eq!(folder.report("A.rsa b.txt -o x.mtx").0, 0);
    assert_eq!(folder.vector("x.mtx"), [0.25]);
    let output = folder.run("A.rsa");
    assert_eq!(output.status.code(), Some(2));
    assert!(stderr(&output).contains("A.rsa, line 9"), "{output:?}");
}
