//! The Fortran formats of Harwell-Boeing files.

use std::fs;
use std::path::Path;

use crate::*;

/// Reads three values, as the diagonal of a matrix.
fn values(format: &str, lines: &str) -> Result<Vec<f64>, ReadError> {
    let header = format!("Title\n3 1 1 1\nRUA 3 3 3 0\n(4I2) (3I2) {format}\n");
    let file = read(format!("{header} 1 2 3 4\n 1 2 3\n{lines}\n"))?;
    Ok(file.matrix.data().to_vec())
}

#[test]
fn files_that_gfortran_wrote_give_its_values() {
    let diagonal = [4.0, 12.5, 300.0, 45.75, 60.0, 9.0];
    let below = [-1.0, -0.25, -2.0, -7.5, 0.5];
    let b = [6.0, -7.0, 0.0, 12.25, -0.5, 100.0];
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reading/gfortran");
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| !path.ends_with("write.f90")).collect();
    assert_eq!(paths.len(), 16);
    for path in paths {
        let exponent = if path.ends_with("no-letter.rsa") {
            -120
        } else {
            0
        };
        let scaled = |value: f64| format!("{value}e{exponent}").parse::<f64>().unwrap();
        let mut a = vec![vec![0.0; 6]; 6];
        for (i, value) in diagonal.into_iter().enumerate() {
            a[i][i] = scaled(value);
        }
        for (i, value) in below.into_iter().enumerate() {
            (a[i + 1][i], a[i][i + 1]) = (scaled(value), scaled(value));
        }
        let file = MatrixFile::open(&path).unwrap();
        assert_eq!(dense(&file.matrix), a, "{path:?}");
        assert_eq!(file.rhs.unwrap().values(), b.map(scaled), "{path:?}");
    }
}

#[test]
fn what_no_compiler_writes_is_read_by_the_standard() {
    for (format, lines, expected) in [
        ("(3F6.2)", "   400  -100   2.5", [4.0, -1.0, 2.5]),
        ("(3F3.1)", "400-10  5", [40.0, -1.0, 0.5]),
        ("(3E8.3)", " 4000E+1 -1000+2    2500", [40.0, -100.0, 2.5]),
        ("(1P,3E6.1)", "  40.0 1.0E1   300", [4.0, 10.0, 3.0]),
        ("(2P,3F8.1)", "   400.0 0.4+001     300", [4.0, 4.0, 0.3]),
        ("(3F4.0)", "  4.      3.", [4.0, 0.0, 3.0]),
        ("(BN,3F5.1)", "4 0  - 1 .  3 0", [4.0, -1.0, 3.0]),
        ("(BZ,3F5.1)", " 4   -1 .   3 0", [400.0, -10.0, 30.0]),
        ("(BZ,F4.0,BN,2F4.0)", " 4   4     4", [400.0, 4.0, 4.0]),
        ("(4X,3F4.0)", "A 17  4. -1.  3.", [4.0, -1.0, 3.0]),
        ("(F3.0,TL2,F2.0,T1,F1.0)", "123", [123.0, 23.0, 1.0]),
        ("( 1 p 3 f 4 . 0 )", " 40.-10. 30.", [4.0, -1.0, 3.0]),
        ("(3I4.3)", " 004-001 030", [4.0, -1.0, 30.0]),
        ("(3F4.0,A4)", "  4. -1.  3.KEY1", [4.0, -1.0, 3.0]),
    ] {
        assert_eq!(values(format, lines), Ok(expected.to_vec()), "{format}");
    }
}

#[test]
fn writers_that_ignore_their_format_are_taken_at_their_word() {
    for (format, lines) in [
        ("(3F8.3)", "4000 -1 2.5"),
        ("(2F8.3)", "    4000      -1\n2.5"),
        ("(1P,3E25.16)", "4000.0 -1.0 2.5"),
        ("(3E12.6)", "        4000          -1         2.5"),
        ("(1P,3E12.6)", "        4000          -1         2.5"),
        ("(1P,3E10.6)", " 4000.0000   -1.0000    2.5000"),
        ("(2F1.0)", "4000 -1\n2.5"),
        ("(3E4.1)", "    4000      -1     2.5"),
        ("(3(1X,F3.0))", "4000-1.0 2.5"),
        ("(3(1X,F3.0))", "4000 -1. 2.5"),
        ("(3E9.2", "4000\n\n-1\n2.5"),
    ] {
        assert_eq!(
            values(format, lines),
            Ok(vec![4000.0, -1.0, 2.5]),
            "{format}"
        );
    }
}

#[test]
fn a_number_that_is_due_is_no_card_label() {
    assert_eq!(values("(2I1)", "12 34\n5"), Ok(vec![12.0, 34.0, 5.0]));
    assert_eq!(values("(2I1)", "12 KEY\n5  KEY"), Ok(vec![1.0, 2.0, 5.0]));
}

#[test]
fn decimals_that_may_or_may_not_be_implied_are_refused() {
    let result = values("(3E8.3)", "    4000      -1     2.5");
    assert_refused(result, None, "`-1` could be meant as written");
}

#[test]
fn hostile_formats_are_refused() {
    let deep = format!("{}F3.0{}", "(".repeat(400), ")".repeat(400));
    for (format, cause) in [
        ("(99999999999999999999F3.0)", "repeats more"),
        ("(9999(9999(9999(F3.0))))", "repeats more"),
        ("(99999(99999(99999(1X))),F3.0)", "repeats more"),
        ("(99999(99999(99999())),F3.0)", "repeats more"),
        ("(999999999/,F3.0)", "repeats more"),
        ("(999999999(F3.0/))", "repeats more"),
        ("(*(T1,F3.0))", "repeats more"),
        ("(*(*(F3.0)))", "repeats more"),
        ("(F3.0,*(BN))", "repeats more"),
        ("(3X,/)", "no field"),
        (&deep, "not understood"),
        (&"(".repeat(500_000), "not understood"),
        ("(0F3.0)", "not understood"),
        ("(F99999.0)", "not understood"),
        ("(T0,F3.0)", "not understood"),
        ("(99999P,F3.0)", "not understood"),
        ("(F3.0,9Hab)", "not understood"),
        ("(F3.0,'ab)", "not understood"),
    ] {
        assert_refused(values(format, " 4. 1. 3."), Some(4), cause);
    }
    assert_refused(
        values("(-400P,3F3.0)", " 4. 1. 3."),
        Some(7),
        "out of range",
    );
}
