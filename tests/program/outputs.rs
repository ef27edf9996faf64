//! Outputs are replaced whole or not at all, and interruptions keep the best iterate.

use std::{fs, process::Stdio};

use crate::{Folder, stderr};

#[test]
fn an_input_or_another_output_is_never_overwritten() {
    let folder = Folder::poisson(3);
    fs::hard_link(folder.path("A.mtx"), folder.path("link.mtx")).unwrap();
    let before = [folder.read("A.mtx"), folder.read("b.txt")];
    let mut outputs = vec![
        "-o ./A.mtx",
        "-o b.txt",
        "--history A.mtx",
        "-o x --history ./x",
        "-o .",
    ];
    outputs.extend(cfg!(unix).then_some("-o link.mtx"));
    for outputs in outputs {
        let output = folder.run(&format!("A.mtx b.txt {outputs}"));
        assert_eq!(output.status.code(), Some(2), "{outputs}");
        assert!(
            stderr(&output).contains("cannot write"),
            "{}",
            stderr(&output)
        );
    }
    assert_eq!(before, [folder.read("A.mtx"), folder.read("b.txt")]);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::poisson(100);
    let mut child = folder
        .command("A.mtx b.txt")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success() && !stderr(&output).contains("error"),
        "{}",
        stderr(&output)
    );
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::poisson(3);
    folder.write("x.mtx", "old");
    fs::set_permissions(folder.path("x.mtx"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("x.mtx", folder.path("link")).unwrap();
    assert!(folder.run("A.mtx -o link").status.success());
    assert!(folder.path("link").is_symlink());
    assert_eq!(
        fs::metadata(folder.path("x.mtx"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
    assert_eq!(
        folder.run("A.mtx -o /dev/stdout").stdout,
        folder.read("x.mtx").as_bytes()
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_best_iterate() {
    use std::{process::Command, thread::sleep, time::Duration};

    let folder = Folder::poisson(200);
    // Steepest descent needs minutes here. A signal that comes before the solve ends it with no
    // report, so on a slow machine the wait grows.
    for wait in [1, 4, 16] {
        let arguments =
            "A.mtx b.txt --method sd --precond none --rtol 0 --max-iter 1e9 -o x.mtx --json";
        let child = folder
            .command(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        sleep(Duration::from_millis(300 * wait));
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap();
        let output = child.wait_with_output().unwrap();
        if let Ok(report) = serde_json::from_slice::<serde_json::Value>(&output.stdout) {
            assert_eq!(
                (output.status.code(), &report["status"]),
                (Some(130), &"interrupted".into())
            );
            let (_, again) = folder.report("A.mtx b.txt --x0 x.mtx --max-iter 0");
            assert_eq!(again["relative_residual"], report["relative_residual"]);
            return;
        }
    }
    panic!("no interrupted solve gave a report");
}
