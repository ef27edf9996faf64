//! The library and the program under `mpirun`, on this machine's shared memory. It starts itself on
//! the ranks, so it has no harness. An argument chooses the cases whose names contain it.

#[allow(dead_code, unused_imports)]
#[path = "../library/common.rs"]
mod common;
mod failing;
mod hosting;
mod job;
mod program;
mod solving;

use std::{env, process::Command};

use job::Job;
use spgsolve::mpi::{self, Threading};

const INSIDE: &str = "SPGSOLVE_TEST_INSIDE";

/// `program` on so many `ranks`. It is stopped after a few minutes, since a fault is likely a hang.
fn mpirun(ranks: usize, program: &str) -> Command {
    let mut command = Command::new("mpirun");
    command
        .args([
            "-q",
            "--oversubscribe",
            "--bind-to",
            "none",
            "--timeout",
            "300",
        ])
        .args([
            "--mca",
            "pml",
            "ob1",
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
        ])
        .args(["-n", &ranks.to_string(), program]);
    command
}

fn main() {
    let filter = env::args()
        .skip(1)
        .find(|word| !word.starts_with('-'))
        .unwrap_or_default();
    let inside = [solving::CASES, failing::CASES, hosting::CASES].concat();
    if env::var_os(INSIDE).is_some() {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
        let job = Job::new(universe.world());
        for (name, case) in &inside {
            if name.contains(&filter) {
                case(&job);
                job.say(name);
            }
        }
        return;
    }
    let own_path = env::current_exe().unwrap();
    let has_any = inside.iter().any(|case| case.0.contains(&filter));
    for ranks in [1, 2, 3, 8].into_iter().filter(|_| has_any) {
        let mut command = mpirun(ranks, own_path.to_str().unwrap());
        assert!(
            command
                .arg(&filter)
                .env(INSIDE, "1")
                .status()
                .unwrap()
                .success()
        );
    }
    for (name, case) in program::CASES
        .iter()
        .filter(|case| case.0.contains(&filter))
    {
        case();
        println!("the program: {name} ... ok");
    }
}
