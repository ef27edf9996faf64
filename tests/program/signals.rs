//! A signal keeps the work done so far. `/proc` tells how far the program has come.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Read},
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use serde_json::Value;
use spgsolve::io::{Columns, read_vectors, write_vectors_npy};

use crate::Folder;

/// Steepest descent needs minutes on a grid of 200 by 200.
const ENDLESS: &str = "A.mtx b.txt --method sd --precond none --rtol 0 --max-iter 1e9";

/// The running program, whose outputs are pipes. It is killed if a test fails.
struct Running(Child);

impl Running {
    fn start(mut command: Command) -> Self {
        let piped = command.stdout(Stdio::piped()).stderr(Stdio::piped());
        Self(piped.spawn().unwrap())
    }

    fn send(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.0.id());
        let status = Command::new("sh").args(["-c", &kill]).status();
        assert!(status.unwrap().success());
    }

    /// The size of the largest unnamed file that it is writing.
    fn drafted(&self) -> u64 {
        use std::os::unix::fs::MetadataExt;
        let descriptors = fs::read_dir(format!("/proc/{}/fd", self.0.id())).unwrap();
        let files = descriptors.filter_map(|entry| fs::metadata(entry.ok()?.path()).ok());
        let unnamed = files.filter(|file| file.nlink() == 0);
        unnamed.map(|file| file.len()).max().unwrap_or(0)
    }

    fn wait_for_draft_beyond(&mut self, bytes: u64) {
        while self.drafted() <= bytes {
            assert_eq!(self.0.try_wait().unwrap(), None);
            thread::sleep(Duration::from_millis(2));
        }
    }

    fn wait_for_summary(&mut self) {
        let mut lines = BufReader::new(self.0.stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().starts_with("  time")));
    }

    fn wait_for_output(&mut self) {
        let stdout = self.0.stdout.as_mut().unwrap();
        stdout.read_exact(&mut [0]).unwrap();
    }

    /// Waits without reading.
    fn exit_code(mut self) -> Option<i32> {
        self.0.wait().unwrap().code()
    }

    /// The exit code, and the report on standard output.
    fn report(mut self) -> (Option<i32>, Value) {
        let report = serde_json::from_reader(self.0.stdout.take().unwrap()).unwrap();
        (self.exit_code(), report)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// The program inherits it, if the tests run under `nohup`.
fn is_hangup_ignored() -> bool {
    let status = Command::new("sh").args(["-c", "kill -HUP $$"]).status();
    status.unwrap().success()
}

#[test]
fn each_signal_keeps_x_the_history_the_plot_and_the_report() {
    let hangup = (!is_hangup_ignored()).then_some(("HUP", 129));
    for (signal, code) in [("INT", 130), ("TERM", 143)].into_iter().chain(hangup) {
        let folder = Folder::poisson(200);
        let arguments = format!("{ENDLESS} -o x --history h --plot p --json");
        let mut program = Running::start(folder.command(&arguments));
        program.wait_for_draft_beyond(0);
        program.send(signal);
        let (exit, report) = program.report();
        assert_eq!(
            (exit, &report["status"]),
            (Some(code), &"interrupted".into())
        );
        assert_eq!(folder.names(), ["A.mtx", "b.txt", "h", "p", "x"]);
        assert_eq!(report["iterations"], folder.read("h").lines().count() - 1);
        let (_, again) = folder.report("A.mtx b.txt --x0 x --max-iter 0");
        assert_eq!(again["relative_residual"], report["relative_residual"]);
    }
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    let folder = Folder::poisson(200);
    let script = format!("trap '' HUP; exec $0 {ENDLESS} --history h --json");
    let mut program = Running::start(folder.shell(&script));
    program.wait_for_draft_beyond(0);
    program.send("HUP");
    program.wait_for_draft_beyond(program.drafted() + (1 << 17));
    program.send("TERM");
    assert_eq!(program.report().0, Some(143));
}

#[test]
fn even_a_kill_leaves_no_partial_file() {
    let folder = Folder::poisson(200);
    folder.write("h", "old");
    let mut program = Running::start(folder.command(&format!("{ENDLESS} -o x --history h")));
    program.wait_for_draft_beyond(0);
    drop(program);
    assert_eq!(folder.names(), ["A.mtx", "b.txt", "h"]);
    assert_eq!(folder.read("h"), "old");
}

#[test]
fn a_signal_is_heard_between_columns_that_take_one_step_each() {
    const COLUMNS: usize = 10_000;
    let folder = Folder::poisson(10);
    let b = Columns::new(folder.n, vec![1.0; COLUMNS * folder.n]);
    write_vectors_npy(File::create(folder.path("b.npy")).unwrap(), &b).unwrap();
    // The history overfills the pipe, which holds the program among its columns.
    let script =
        "exec $0 A.mtx b.npy --precond cholesky -o x --history /dev/fd/3 --json 3>&1 >report";
    let mut program = Running::start(folder.shell(script));
    program.wait_for_output();
    program.send("INT");
    assert_eq!(program.exit_code(), Some(130));

    let x = read_vectors(folder.path("x"), folder.n).unwrap();
    assert_eq!(x.count(), COLUMNS);
    assert!(x.column(0)[0] > 0.0 && x.column(COLUMNS - 1)[0] == 0.0);
    let report: Value = serde_json::from_str(&folder.read("report")).unwrap();
    assert_eq!(report["columns"][0]["status"], "converged");
    assert_eq!(report["columns"][COLUMNS - 1]["status"], "interrupted");
    assert_eq!(report["status"], "interrupted");
}

#[test]
fn a_stalled_reader_of_x_cannot_hold_off_a_signal() {
    let folder = Folder::poisson(200);
    assert!(folder.shell("mkfifo fifo").status().unwrap().success());
    for output in ["", "-o /dev/fd/1", "-o fifo"] {
        folder.write("h", "old");
        let mut program =
            Running::start(folder.command(&format!("A.mtx b.txt --history h {output}")));
        program.wait_for_summary();
        program.send("INT");
        assert_eq!(program.exit_code(), Some(130), "{output}");
        assert!(folder.read("h").starts_with("iteration"));
    }
}

#[test]
fn a_stalled_reader_of_the_history_does_not_cost_x() {
    let folder = Folder::poisson(200);
    let mut program = Running::start(folder.command(&format!("{ENDLESS} -o x --history - --json")));
    program.wait_for_output();
    program.send("TERM");
    assert_eq!(program.exit_code(), Some(143));
    assert_eq!(folder.vector("x").len(), folder.n);
}

#[test]
fn a_second_signal_ends_the_program_with_its_own_code() {
    let folder = Folder::poisson(200);
    // Left alone, the program soon gives up the pipe. So a busy machine gets several tries.
    let exit_code = || {
        let mut program = Running::start(folder.command(&format!("{ENDLESS} --history h")));
        program.wait_for_draft_beyond(0);
        program.send("TERM");
        program.wait_for_summary();
        program.send("INT");
        program.exit_code()
    };
    assert!((0..5).any(|_| exit_code() == Some(130)));
}
