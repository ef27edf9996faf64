//! The command `lstsq`.

use crate::{Folder, stderr};

/// C has the rows (1, 0), (0, 1) and (1, 1).
fn folder() -> Folder {
    let folder = Folder {
        n: 2,
        ..Folder::poisson(1)
    };
    folder.write(
        "C.mtx",
        "%%MatrixMarket matrix array real general\n3 2\n1\n0\n1\n0\n1\n1\n",
    );
    folder.write("d.txt", "3\n-0.5\n2\n");
    folder.write("w.txt", "1\n1\n0\n");
    folder.write("l2.txt", "1\n0\n");
    folder
}

#[test]
fn each_term_is_a_number_or_a_file() {
    let folder = folder();
    for (terms, expected) in [
        ("", [17.0 / 6.0, -2.0 / 3.0]),
        ("--l1 1 --method atc1", [2.0, 0.0]),
        ("--lower 0", [2.5, 0.0]),
        ("--weights w.txt --l2 l2.txt --x0 l2.txt", [1.5, -0.5]),
        ("--weights 2 --upper l2.txt --precond none", [1.0, 0.0]),
    ] {
        let (code, report) = folder.report(&format!("lstsq C.mtx d.txt -o x.mtx {terms}"));
        assert_eq!(
            (code, &report["n"], &report["nnz"]),
            (0, &2.into(), &4.into()),
            "{terms}"
        );
        let x = folder.vector("x.mtx");
        assert!(
            x.iter()
                .zip(expected)
                .all(|(x, expected)| (x - expected).abs() < 1e-7),
            "{terms}: {x:?}"
        );
    }
}

#[test]
fn it_has_the_history_the_plot_and_the_limits_of_a_solve() {
    let folder = Folder::poisson(20);
    for terms in ["", "--l1 0.1"] {
        let (code, report) = folder.report(&format!(
            "lstsq A.mtx b.txt --method atc1 --max-iter 7 --history h.csv --plot p.svg {terms}"
        ));
        assert_eq!(
            (code, &report["method"], &report["iterations"]),
            (1, &"atc1".into(), &7.into())
        );
        assert_eq!(folder.read("h.csv").lines().count(), 8);
        assert!(folder.read("p.svg").contains("atc1"));
    }
}

#[test]
fn bad_input_is_named() {
    let folder = folder();
    for (arguments, text) in [
        ("C.mtx d.txt", "spgsolve lstsq"),
        ("lstsq C.mtx", "needs the data"),
        ("lstsq C.mtx l2.txt", "l2.txt"),
        (
            "lstsq C.mtx d.txt --weights d.txt",
            "entry 2 of the weights",
        ),
        ("lstsq C.mtx d.txt --l1 -1", "not negative"),
        ("lstsq C.mtx d.txt --lower 1 --upper 0", "must not exceed"),
        ("lstsq C.mtx d.txt --negate", "--negate"),
        ("lstsq C.mtx d.txt --weights w.txt -o w.txt", "w.txt"),
    ] {
        let output = folder.run(arguments);
        assert!(
            output.status.code() == Some(2) && stderr(&output).contains(text),
            "{arguments}: {}",
            stderr(&output)
        );
    }
}
