//! How many threads the program takes, to read and to solve.

use std::{process::Command, thread};

use serde_json::Value;

use crate::Folder;

const RAYON: &str = "RAYON_NUM_THREADS";
const OMP: &str = "OMP_NUM_THREADS";

fn command(folder: &Folder, variables: &[(&str, &str)], arguments: &str) -> Command {
    let mut command = folder.command(arguments);
    command
        .env_remove(RAYON)
        .env_remove(OMP)
        .envs(variables.iter().copied());
    command
}

fn cores() -> usize {
    thread::available_parallelism().unwrap().get()
}

#[test]
fn the_flag_goes_before_rayons_variable_and_that_before_openmps() {
    // This system keeps just two threads busy.
    let (folder, both) = (Folder::poisson(64), cores().min(2));
    for (variables, flag, threads) in [
        (&[][..], "", both),
        (&[(RAYON, "1")], "", 1),
        (&[(OMP, "1")], "", 1),
        (&[(OMP, "1,2")], "", 1),
        (&[(RAYON, "2"), (OMP, "1")], "", both),
        (&[(RAYON, "0"), (OMP, "1")], "", 1),
        (&[(RAYON, "many"), (OMP, "")], "", both),
        (&[(RAYON, "1"), (OMP, "1")], "--threads 2", both),
    ] {
        let output = command(&folder, variables, &format!("A.mtx --json {flag}")).output();
        let report: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
        assert_eq!(report["threads"], threads, "{variables:?} {flag}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_readers_obey_the_variables_too() {
    use std::{fs, io::Read, process::Stdio};

    let folder = Folder::poisson(200);
    // x overfills the pipe, which holds the program still while its threads are counted.
    let readers = |variables| {
        let mut command = command(&folder, variables, "A.mtx b.txt --rtol 1e-2");
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let tasks = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
        let names =
            tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("comm")).ok());
        // The solver's own threads are numbered, and the main one is no reader.
        let readers = names.filter(|name| name == "spgsolve\n").count() - 1;
        child.wait_with_output().unwrap();
        readers
    };
    assert_eq!(readers(&[]), cores());
    assert_eq!(readers(&[(OMP, "1,4")]), 1);
    assert_eq!(readers(&[(RAYON, "1")]), 1);
}
