//! The program, as its users run it.

#![cfg(feature = "cli")]

mod cases;
mod formats;
mod hints;
mod info;
mod lstsq;
#[cfg(target_os = "linux")]
mod memory;
mod notes;
mod outputs;
#[cfg(target_os = "linux")]
mod signals;
mod solving;
mod threads;

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;
use spgsolve::{io, problems};
use tempfile::TempDir;

fn spgsolve(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_spgsolve"));
    command
        .current_dir(folder)
        .args(arguments.split_whitespace());
    command
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// A scratch folder with 2D Poisson in `A.mtx`, and ones in `b.txt`.
struct Folder {
    root: TempDir,
    n: usize,
}

impl Folder {
    fn poisson(side: usize) -> Self {
        let folder = Self {
            root: TempDir::new().unwrap(),
            n: side * side,
        };
        let a = problems::poisson_2d(side).unwrap();
        io::write_matrix(fs::File::create(folder.path("A.mtx")).unwrap(), &a).unwrap();
        folder.write("b.txt", &"1\n".repeat(folder.n));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn vector(&self, name: &str) -> Vec<f64> {
        io::read_vectors(self.path(name), self.n)
            .unwrap()
            .into_values()
    }

    fn command(&self, arguments: &str) -> Command {
        spgsolve(self.root.path(), arguments)
    }

    fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// A shell `script`, in which `$0` is the program.
    #[cfg(unix)]
    fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .current_dir(self.root.path())
            .args(["-c", script, env!("CARGO_BIN_EXE_spgsolve")]);
        command
    }

    /// The names in the folder, hidden ones included.
    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.root.path()).unwrap();
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let mut names: Vec<_> = entries.map(Result::unwrap).map(name).collect();
        names.sort();
        names
    }

    /// The exit code and the JSON report.
    fn report(&self, arguments: &str) -> (i32, Value) {
        let output = self.run(&format!("{arguments} --json"));
        let report = serde_json::from_slice(&output.stdout);
        (
            output.status.code().unwrap(),
            report.unwrap_or_else(|_| panic!("{}", stderr(&output))),
        )
    }
}
