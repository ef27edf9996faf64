//! The exit code of each status.

use std::process::Output;

use serde_json::Value;

use super::spgsolve;

fn outcome(output: &Output) -> (Option<i32>, Value) {
    let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code(), report["status"].clone())
}

#[test]
fn statuses_keep_their_exit_codes() {
    for (arguments, code, status) in [
        ("A.mtx b.mtx", 0, "converged"),
        (
            "A.mtx b.mtx --method sd --precond none --max-iter 1",
            1,
            "max_iterations",
        ),
        (
            "A.mtx b.mtx --method sd --precond none --time-limit 0",
            1,
            "time_limit",
        ),
        ("A.mtx b.mtx --rtol 1e-30", 1, "stagnated"),
        ("A.mtx --no-such-flag", 2, "invalid_input"),
        ("history.csv", 2, "invalid_input"),
        ("indefinite.mtx", 2, "not_positive_definite"),
        ("absent.mtx", 2, "io_error"),
    ] {
        let output = spgsolve(&format!("{arguments} --json")).output().unwrap();
        assert_eq!(outcome(&output), (Some(code), status.into()), "{arguments}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_its_exit_code() {
    use std::{
        io::Write,
        process::{Command, Stdio},
    };

    let mut child = spgsolve("-").stdin(Stdio::piped()).spawn().unwrap();
    // No pipe holds this much, so the program has started to read when it is written.
    let text =
        "%%MatrixMarket matrix coordinate real general\n".to_owned() + &"%\n".repeat(1 << 20);
    let mut input = child.stdin.take().unwrap();
    input.write_all(text.as_bytes()).unwrap();
    let kill = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
}
