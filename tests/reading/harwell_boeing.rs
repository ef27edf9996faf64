//! Harwell-Boeing and Rutherford-Boeing files.

use crate::*;

const FORMATS: &str = "(3I2)           (3I2)           (3E10.2)";
const STRUCTURE: &str = " 1 3 4\n 1 2 2\n";
const VALUES: &str = "  0.40E+01  0.10E+01  0.30E+01\n";

fn file(kind: &str, formats: &str, body: &str) -> String {
    format!("Toy\n 3 1 1 1\n{kind}   2 2 3 0\n{formats}\n{body}")
}

#[test]
fn fields_are_read_by_width_or_by_blanks() {
    for (formats, body) in [
        (FORMATS, &*format!("{STRUCTURE}{VALUES}")),
        (
            "(3I1)(2I1)(2D8.2)",
            "134\n12\n2\n0.40D+010.10D+01\n0.30D+01\n",
        ),
        (
            "(3i2) (3i2) (1P,3ES9.2)",
            " 1 3 4\n 1 2 2\n 4.00E 00 1.00E 00 3.00E 00\n",
        ),
        ("(3I2) (3I2) (1P3F5.1)", " 1 3 4\n 1 2 2\n 40.0 10.0 30.0\n"),
        (
            "(3I2) (3I2) (3(1X,E7.1))",
            " 1 3 4  TOY 1\n 1 2 2  TOY 2\n 0.4+001 0.1+001 0.3+001 TOY 3\n",
        ),
        ("(16I5) (16I5) (3E25.16)", "1 3 4\n1 2\n2\n4 1 3\n\n"),
    ] {
        assert_eq!(read_dense(file("RSA", formats, body)), TOY, "{formats}");
    }
}

#[test]
fn the_type_is_followed() {
    let body = format!("{STRUCTURE}{VALUES}");
    assert_eq!(
        read_dense(file("rua", FORMATS, &body)),
        [[4.0, 0.0], [1.0, 3.0]]
    );
    let pattern = read(file("PSA", "(3I2) (3I2)", STRUCTURE)).unwrap();
    assert!(pattern.pattern);
    assert_eq!(dense(&pattern.matrix), [[1.0; 2]; 2]);
    assert_refused(read(file("RSE", FORMATS, &body)), Some(3), "elemental");
    assert_refused(read(file("CSA", FORMATS, &body)), Some(3), "complex");
}

#[test]
fn right_hand_sides_come_with_the_matrix() {
    let rhs = |kind: &str, data: &str| {
        let header = format!("Toy\n 4 1 1 1 1\nRSA 2 2 3 0\n{FORMATS} (4F4.0)\n{kind}\n");
        let file = read(format!("{header}{STRUCTURE}{VALUES}{data}")).unwrap();
        file.rhs.unwrap().into_values()
    };
    assert_eq!(rhs("F   2 0", "  6.  7. 11.  0.\n"), [6.0, 7.0, 11.0, 0.0]);
    assert_eq!(rhs("F X 1", "  6.  7.\n  1.  2.\n"), [6.0, 7.0]);
    assert_eq!(rhs("MNN 1 1", " 1 2\n 2\n  7.\n"), [0.0, 7.0]);
}

#[test]
fn broken_files_are_refused_with_their_line() {
    for (body, line, cause) in [
        (" 0 2 3\n", 5, "1-based"),
        (" 1 5 4\n", 5, "fall"),
        (" 1 3 5\n", 5, "span 4 entries"),
        (" 1 3 4\n 1 3 2\n", 6, "out of the range"),
        (STRUCTURE, 6, "ends after 0 of its 3 values"),
        (&format!("{STRUCTURE} 4.0 NaN 3.0\n"), 7, "NaN"),
        (&format!("{STRUCTURE}{VALUES}{VALUES}"), 8, "more follows"),
    ] {
        assert_refused(read(file("RSA", FORMATS, body)), Some(line), cause);
    }
    assert_refused(read(file("RSA", "(3I2) (3I2)", "")), Some(4), "missing");
    assert_refused(
        read(file("RSA", "(3A2) (3I2) (3E9.2)", "")),
        Some(4),
        "(3A2)",
    );
}

#[test]
fn a_broken_b_stops_only_those_who_want_it() {
    let with_rhs = |format: &str, kind: &str, data: &str| {
        format!("Toy\n 4 1 1 1 1\nRSA 2 2 3 0\n{FORMATS} {format}\n{kind}{STRUCTURE}{VALUES}{data}")
    };
    for (format, kind, data, line, cause) in [
        ("", "F 1 0\n", "  6.  7.\n", 4, "missing"),
        ("(4A4)", "F 1 0\n", "  6.  7.\n", 4, "(4A4)"),
        ("(4F4.0)", "Z 1 0\n", "  6.  7.\n", 5, "F or M"),
        ("(4F4.0)", "F 1 0\n", "  6. NaN\n", 9, "NaN"),
        ("(4F4.0)", "F 1 0\n", "", 8, "ends after 0"),
    ] {
        assert_only_b_refused(with_rhs(format, kind, data), Some(line), cause);
    }
    let no_fifth_line = with_rhs("(4F4.0)", "", "  6.  7.\n");
    let matrix = MatrixFile::from_reader_with(no_fifth_line.as_bytes(), "A", None, false);
    assert_refused(matrix, Some(5), "F or M");
}
