//! Outputs are replaced whole or not at all, never overwrite an input, and fail one by one.

use std::{fs, process::Stdio};

use crate::{Folder, stderr};

#[test]
fn an_input_or_another_output_is_never_overwritten() {
    let folder = Folder::poisson(3);
    fs::hard_link(folder.path("A.mtx"), folder.path("link.mtx")).unwrap();
    folder.write("x0", &"0\n".repeat(9));
    let inputs = || ["A.mtx", "b.txt", "x0"].map(|name| folder.read(name));
    let before = inputs();
    let mut outputs = vec![
        "-o ./A.mtx",
        "-o b.txt",
        "--history A.mtx",
        "-o x --history ./x",
        "-o .",
        "--x0 x0 --history x0",
        "--x0 x0 -o x --plot ./x0",
        "--x0 x0:start -o x0",
        "--x0 b.txt -o b.txt",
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
    assert_eq!(before, inputs());
    assert_eq!(folder.names(), ["A.mtx", "b.txt", "link.mtx", "x0"]);
}

#[cfg(unix)]
#[test]
fn nor_is_one_overwritten_through_a_redirection_or_a_link() {
    let folder = Folder::poisson(3);
    folder.write("x0", &"0\n".repeat(9));
    std::os::unix::fs::symlink("x0", folder.path("to_x0")).unwrap();
    std::os::unix::fs::symlink("absent", folder.path("to_absent")).unwrap();
    let inputs = || ["A.mtx", "b.txt", "x0"].map(|name| folder.read(name));
    let before = inputs();
    for arguments in [
        "- b.txt -o A.mtx < A.mtx",
        "A.mtx - --plot b.txt < b.txt",
        "A.mtx --x0 - --history x0 < x0",
        "A.mtx --x0 x0 --history to_x0",
        "A.mtx --x0 x0 -o - >> x0",
        "A.mtx -o absent --history to_absent",
        "A.mtx b.txt >> b.txt",
        "A.mtx --json >> A.mtx",
        "info A.mtx >> A.mtx",
        "A.mtx --history /dev/fd/3 3>> A.mtx",
        "A.mtx --history out > out",
        "A.mtx -o out --json > out",
        "A.mtx -o out --plot - > out",
        "compare A.mtx --x0 x0 --plot x0",
        "compare A.mtx --plot out > out",
        "generate poisson2d 3 --rhs out > out",
        "paper profiles --plot out > out",
    ] {
        let output = folder.shell(&format!("$0 {arguments}")).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(stderr(&output).contains("it is also"), "{arguments}");
        assert_eq!(before, inputs(), "{arguments}");
    }
    // Not even the refusal may go there.
    let status = folder.shell("$0 A.mtx 2>> A.mtx").output().unwrap().status;
    assert_eq!((status.code(), inputs()), (Some(2), before));
}

#[cfg(unix)]
#[test]
fn outputs_may_follow_each_other_in_a_stream() {
    let folder = Folder::poisson(3);
    for script in [
        "$0 A.mtx --history - > log 2>&1",
        "$0 A.mtx --history /dev/stderr --plot /dev/null > log 2> log",
    ] {
        assert!(folder.shell(script).status().unwrap().success());
        let log = folder.read("log");
        let places = ["iteration,", "converged", "%%Matrix"].map(|part| log.find(part).unwrap());
        assert!(places.is_sorted(), "{log}");
    }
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
    let created = folder.shell("umask 027; $0 A.mtx -o new").output().unwrap();
    assert!(created.status.success());
    assert_eq!(
        fs::metadata(folder.path("new"))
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

#[cfg(target_os = "linux")]
#[test]
fn x_is_kept_when_another_output_fails() {
    let folder = Folder::poisson(3);
    for flag in ["--history", "--plot"] {
        folder.write("x.mtx", "old");
        let (code, report) = folder.report(&format!("A.mtx -o x.mtx {flag} /dev/full"));
        assert_eq!((code, &report["status"]), (2, &"io_error".into()));
        assert!(
            report["message"]
                .as_str()
                .unwrap()
                .contains("x was written")
        );
        assert!(report["relative_residual"].as_f64().unwrap() <= 1e-8);
        assert_eq!(folder.vector("x.mtx").len(), 9);

        let output = folder.run(&format!("A.mtx {flag} /dev/full"));
        assert_eq!(
            (output.status.code(), output.stdout),
            (Some(2), folder.read("x.mtx").into())
        );
    }
    let (code, _) = folder.report("A.mtx -o /dev/full --history h.csv");
    assert!(code == 2 && folder.read("h.csv").lines().count() > 1);
    let (code, report) = folder.report("compare A.mtx --methods cg --plot /dev/full");
    assert_eq!(
        (code, &report["results"][0]["status"]),
        (2, &"converged".into())
    );
}

/// Steepest descent, which takes thousands of steps.
#[cfg(unix)]
const LONG: &str = "A.mtx b.txt --method sd --precond none";

#[cfg(unix)]
#[test]
fn a_history_beyond_the_limit_on_files_costs_only_itself() {
    let folder = Folder::poisson(30);
    folder.write("h", "old");
    let script = format!("ulimit -f 100; $0 {LONG} -o x --history h");
    let output = folder.shell(&script).output().unwrap();
    assert_eq!(output.status.code(), Some(2), "{}", stderr(&output));
    assert_eq!(folder.report("A.mtx b.txt --x0 x --max-iter 0").0, 0);
    assert_eq!(folder.read("h"), "old");
    assert_eq!(folder.names(), ["A.mtx", "b.txt", "h", "x"]);
}

#[test]
fn a_refused_system_leaves_old_outputs_alone() {
    let folder = Folder::poisson(1);
    folder.write(
        "indefinite.mtx",
        "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n1\n",
    );
    folder.write("b.txt", "1\n0\n");
    folder.write("h", "old");
    let (code, _) = folder.report("indefinite.mtx b.txt -o x --history h");
    assert_eq!((code, folder.read("h")), (2, "old".into()));
    assert_eq!(folder.names(), ["A.mtx", "b.txt", "h", "indefinite.mtx"]);
}

/// Runs `script` where it may mount, if the system lets users have such a namespace.
#[cfg(target_os = "linux")]
fn with_own_mounts(folder: &Folder, script: &str) -> Option<std::process::Output> {
    let run = |script: &str| {
        let unshared = format!("unshare -rm sh -c '{script}' $0");
        folder.shell(&unshared).output().unwrap()
    };
    let may_mount = run("mount -t tmpfs none .").status.success();
    if !may_mount {
        eprintln!("skipped, since this user may not mount");
    }
    may_mount.then(|| run(script))
}

#[cfg(target_os = "linux")]
#[test]
fn a_mounted_file_is_written_in_place() {
    let folder = Folder::poisson(3);
    // The second folder takes no new file either.
    for mount in ["true", "mount -o remount,ro,bind inner"] {
        folder.write("x", &"old\n".repeat(100));
        let script = format!(
            "mkdir -p inner && touch inner/x && mount --bind inner inner && \
             mount --bind x inner/x && {mount} && $0 A.mtx -o inner/x && ls -A inner"
        );
        if let Some(output) = with_own_mounts(&folder, &script) {
            assert_eq!(output.stdout, b"x\n", "{}", stderr(&output));
            assert_eq!(folder.read("x").as_bytes(), folder.run("A.mtx").stdout);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_history_gives_up_its_disk_space_to_x() {
    let folder = Folder::poisson(200);
    // x takes 320 kB, and the history has written 65 kB when the solve ends.
    let script = format!(
        "mkdir small && mount -t tmpfs -o size=350k none small && \
         $0 {LONG} --max-iter 700 --output-format npy -o small/x --history small/h; cp small/* ."
    );
    if let Some(output) = with_own_mounts(&folder, &script) {
        assert!(
            stderr(&output).contains("x was written"),
            "{}",
            stderr(&output)
        );
        assert_eq!(folder.vector("x").len(), folder.n);
    }
}
