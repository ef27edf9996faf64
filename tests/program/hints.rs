//! `--coordinates` and `--near-null`.

use crate::*;

#[test]
fn hints_are_read_in_any_format_and_bad_ones_are_named() {
    let folder = Folder::poisson(6);
    folder.write("plane.csv", &("x,y\n".to_owned() + &"0.5,1.5\n".repeat(18)));
    folder.write("space.txt", &"0.5 1.5 2\n".repeat(12));
    folder.write("frame.txt", &"0.5 1.5 2\n".repeat(6));
    for hint in [
        "--coordinates plane.csv",
        "--coordinates space.txt",
        "--coordinates frame.txt",
        "--near-null b.txt",
    ] {
        assert_eq!(
            folder.report(&format!("A.mtx --precond amg {hint}")).0,
            0,
            "{hint}"
        );
    }
    folder.write("few.txt", &"0.5 1.5 2\n".repeat(11));
    folder.write("nan.txt", &("0.5 1.5 2\n".repeat(11) + "0.5 nan 2\n"));
    folder.write(
        "ids.txt",
        &(1..=12)
            .map(|i| format!("{i} 0.5 1.5\n"))
            .collect::<String>(),
    );
    for (hint, words) in [
        ("--coordinates ids.txt", "row numbers or values"),
        ("--coordinates few.txt", "a row for each node"),
        ("--coordinates nan.txt", "line 12"),
        ("--coordinates absent.txt", "check the path"),
        ("--near-null space.txt", "36 rows"),
        ("--near-null b.txt -o b.txt", "also an input"),
    ] {
        let output = folder.run(&format!("A.mtx {hint}"));
        assert!(
            output.status.code() == Some(2) && stderr(&output).contains(words),
            "{}",
            stderr(&output)
        );
    }
}
