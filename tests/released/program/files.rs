//! Files that the release wrote still open, and today's have their form.

use std::fs;

use serde_json::Value;
use spgsolve::io::{
    read_matrix, read_vectors, write_matrix, write_vectors, write_vectors_csv, write_vectors_npy,
};

use super::{printed, sample, samples};

const UNKNOWNS: usize = 16;

#[test]
fn a_stored_solution_still_solves_its_stored_system() {
    for arguments in [
        "A.mtx b.mtx --x0 x.mtx",
        "A.mtx b.mtx --x0 bounded_x.mtx --lower lower.mtx --upper upper.mtx",
        "A.mtx two_columns.csv --x0 f724fa4/x.npy",
        "A.mtx two_columns.csv --x0 f724fa4/x.csv",
        "A.mtx b.mtx --x0 f724fa4/one_column.npy",
        "A.mtx b.mtx --x0 f724fa4/one_column.csv",
    ] {
        let report = printed(&format!("{arguments} --max-iter 0 --json"));
        let report: Value = serde_json::from_str(&report).unwrap();
        assert_eq!(report["status"], "converged", "{arguments}");
    }
}

#[test]
fn stored_files_are_written_again_as_they_were() {
    let (mut a, mut x) = (Vec::new(), Vec::new());
    write_matrix(&mut a, &read_matrix(samples().join("A.mtx")).unwrap()).unwrap();
    write_vectors(
        &mut x,
        &read_vectors(samples().join("x.mtx"), UNKNOWNS).unwrap(),
    )
    .unwrap();
    assert_eq!(String::from_utf8(a).unwrap(), sample("A.mtx"));
    assert_eq!(String::from_utf8(x).unwrap(), sample("x.mtx"));
}

#[test]
fn stored_npy_and_csv_solutions_open_whole_and_are_written_again_as_they_were() {
    for (name, count) in [("one_column", 1), ("x", 2)] {
        let [npy, csv] =
            ["npy", "csv"].map(|ending| samples().join(format!("f724fa4/{name}.{ending}")));
        let x = read_vectors(&npy, UNKNOWNS).unwrap();
        assert_eq!(x.count(), count);
        assert_eq!(read_vectors(&csv, UNKNOWNS).unwrap(), x);
        let (mut new_npy, mut new_csv) = (Vec::new(), Vec::new());
        write_vectors_npy(&mut new_npy, &x).unwrap();
        write_vectors_csv(&mut new_csv, &x).unwrap();
        assert_eq!(new_npy, fs::read(npy).unwrap());
        assert_eq!(new_csv, fs::read(csv).unwrap());
    }
}

#[test]
fn generated_systems_are_the_same() {
    let obstacle = printed("generate obstacle 4 --rhs - --lower - --upper -");
    assert_eq!(
        obstacle,
        ["A.mtx", "b.mtx", "lower.mtx", "upper.mtx"]
            .map(sample)
            .concat()
    );
    assert_eq!(
        printed("generate diffusion 4 --seed 7"),
        sample("diffusion.mtx")
    );
}

/// The same lines and fields, with numbers that may differ by rounding.
#[track_caller]
fn assert_alike<'t>(current: impl Iterator<Item = &'t str>, released: &str) {
    let current: Vec<_> = current.collect();
    assert_eq!(current.len(), released.lines().count(), "{current:#?}");
    for (new, old) in current.into_iter().zip(released.lines()) {
        let alike = |(new, old): (&str, &str)| match (new.parse::<f64>(), old.parse::<f64>()) {
            (Ok(new), Ok(old)) => (new - old).abs() <= 1e-6 * old.abs(),
            _ => new == old,
        };
        // Columns may be added at the end.
        let is_whole = new.split(',').count() >= old.split(',').count();
        assert!(
            is_whole && new.split(',').zip(old.split(',')).all(alike),
            "{old} is now {new}"
        );
    }
}

#[test]
fn a_solution_keeps_its_form() {
    assert_alike(printed("A.mtx b.mtx").lines(), &sample("x.mtx"));
}

#[test]
fn a_history_keeps_its_header_and_the_meaning_of_its_columns() {
    let (history, released) = (
        printed("A.mtx b.mtx --method fixed:gamma=0.25 --precond none --history - --json"),
        sample("history.csv"),
    );
    assert_alike(history.lines().take(released.lines().count()), &released);
}
