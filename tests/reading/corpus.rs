//! Public test files, kept outside the project in the folder that `SPGSOLVE_CORPUS` names.

use std::fs;
use std::path::{Path, PathBuf};

use spgsolve::io::read_matrix;

use crate::*;

fn corpus(folder: &str) -> PathBuf {
    Path::new(&std::env::var_os("SPGSOLVE_CORPUS").expect("set SPGSOLVE_CORPUS")).join(folder)
}

/// A second, naive reading of a valid Matrix Market file.
fn naive_reading(text: &str) -> Vec<Vec<f64>> {
    let text = text.to_lowercase().replace('\r', "\n");
    let has = |word: &str| text.lines().next().unwrap().contains(word);
    let data = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('%'));
    let mut numbers = data
        .flat_map(str::split_whitespace)
        .map(|word| word.parse::<f64>().unwrap());
    let mut next = || numbers.next().unwrap();
    let rows = next() as usize;
    let columns = if has("vector") { 1 } else { next() as usize };
    let mut entries = Vec::new();
    if has("coordinate") {
        for _ in 0..next() as usize {
            let i = next() as usize - 1;
            let j = if has("vector") {
                0
            } else {
                next() as usize - 1
            };
            entries.push((i, j, if has("pattern") { 1.0 } else { next() }));
        }
    } else {
        for j in 0..columns {
            let first = if has("general") {
                0
            } else {
                j + usize::from(has("skew"))
            };
            entries.extend((first..rows).map(|i| (i, j, next())));
        }
    }
    let mut matrix = vec![vec![0.0; columns]; rows];
    for (i, j, value) in entries {
        matrix[i][j] += value;
        if i != j && !has("general") {
            matrix[j][i] += if has("skew") { -value } else { value };
        }
    }
    matrix
}

fn text_of(path: &Path) -> String {
    let file = fs::File::open(path).unwrap();
    match path.extension().unwrap().to_str() {
        Some("gz") => std::io::read_to_string(flate2::read::GzDecoder::new(file)),
        Some("bz2") => std::io::read_to_string(bzip2::read::BzDecoder::new(file)),
        _ => std::io::read_to_string(file),
    }
    .unwrap()
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn format_tests_get_their_verdicts() {
    let folder = corpus("format-tests");
    let index = fs::read_to_string(folder.join("INDEX.tsv")).unwrap();
    assert!(index.lines().count() > 1);
    for row in index.lines().skip(1) {
        let fields: Vec<_> = row.split('\t').collect();
        let path = folder.join(fields[0]);
        let (text, result) = (text_of(&path), MatrixFile::open(&path));
        let banner = text.lines().next().unwrap().to_lowercase();
        if banner.contains("complex") {
            assert_refused(result, Some(1), "complex");
        } else if fields[3].starts_with("valid") || banner.contains("integer hermitian") {
            assert_eq!(
                dense(&result.unwrap().matrix),
                naive_reading(&text),
                "{row}"
            );
        } else {
            let error = result.expect_err(row);
            assert!(error.line().is_some(), "{error}");
        }
    }
}

#[test]
#[ignore = "needs SPGSOLVE_CORPUS"]
fn harwell_boeing_files_equal_their_twins() {
    let mut twins = 0;
    for entry in fs::read_dir(corpus("matrices/harwell-boeing")).unwrap() {
        let path = entry.unwrap().path();
        let matrix = read_matrix(&path).unwrap();
        let file_name = path.file_name().unwrap().to_str().unwrap();
        let name = file_name.split('.').next().unwrap();
        let twin = corpus("matrices/spd").join(format!("{name}.mtx.gz"));
        if twin.exists() {
            assert!(matrix == read_matrix(twin).unwrap(), "{file_name}");
            twins += 1;
        }
    }
    assert!(twins > 0);
}
