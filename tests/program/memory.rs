//! Under a cap on memory, long histories fit, and a b of too many columns is refused.

use std::{fs::File, process::Output};

use serde_json::Value;
use spgsolve::io::{Columns, write_vectors_npy};

use crate::{Folder, stderr};

fn capped(folder: &Folder, megabytes: usize, arguments: &str) -> Output {
    let script = format!("ulimit -d {megabytes}000; exec $0 {arguments} --threads 1");
    folder.shell(&script).output().unwrap()
}

#[test]
fn a_history_and_a_plot_do_not_keep_their_steps() {
    let folder = Folder::poisson(1);
    let generated = folder.run("generate log-spaced 20 --kappa 1e12 -o A.mtx");
    assert!(generated.status.success());
    // Keeping a million steps would take 88 MB.
    let settings = "A.mtx --precond none --rtol 0 --max-iter 1e6 --plot p.svg";
    for arguments in [
        format!("{settings} --method sd --history /dev/null"),
        format!("compare {settings} --methods sd"),
    ] {
        let output = capped(&folder, 50, &format!("{arguments} --json"));
        assert_eq!(output.status.code(), Some(1), "{}", stderr(&output));
        assert!(String::from_utf8_lossy(&output.stdout).contains("\"iterations\": 1000000"));
        assert!((10_000..200_000).contains(&folder.read("p.svg").len()));
    }
}

fn with_columns(count: usize) -> Folder {
    let folder = Folder::poisson(2);
    let b = Columns::new(4, vec![1.0; 4 * count]);
    write_vectors_npy(File::create(folder.path("b.npy")).unwrap(), &b).unwrap();
    folder
}

#[test]
fn too_many_columns_are_refused_with_a_message() {
    let output = capped(&with_columns(300_000), 100, "A.mtx b.npy -o x");
    let message = stderr(&output);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(
        message.contains("memory") && message.contains("300000 columns"),
        "{message}"
    );
}

#[test]
fn the_report_of_many_columns_takes_no_memory_of_its_own() {
    let output = capped(&with_columns(20_000), 50, "A.mtx b.npy --json");
    assert!(output.status.success(), "{}", stderr(&output));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["columns"].as_array().unwrap().len(), 20_000);
}
