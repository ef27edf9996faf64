//! Matrix Market files, odd and broken.

use spgsolve::io::read_matrix;

use crate::*;

fn value(spelling: &str) -> Result<f64, ReadError> {
    let file = read(format!("{GENERAL}1 1 1\n1 1 {spelling}\n{PADDING}"))?;
    Ok(file.matrix.data()[0])
}

#[test]
fn any_triangle_gives_the_whole_matrix() {
    for body in [
        "2 2 3\n1 1 4\n2 1 1\n2 2 3\n",
        "2 2 3\n1 1 4\n1 2 1\n2 2 3\n",
        "2 2 4\n1 1 4\n2 1 1\n1 2 1\n2 2 3\n",
        "2 2 4\n1 1 4\n2 1 1\n1 2 1.0000000000000002\n2 2 3\n",
        "2 2 5\n2 2 3\n1 2 0.25\n2 1 1\n1 2 0.75\n1 1 4\n",
        "2 2 4\n1 1 2.5\n2 1 1\n2 2 3\n1 1 1.5\n",
    ] {
        assert_eq!(read_dense(format!("{SYMMETRIC}{body}")), TOY, "{body}");
    }
    let mixed = read_dense(format!("{SYMMETRIC}3 3 2\n2 1 5\n2 3 7\n"));
    assert_eq!(mixed, [[0.0, 5.0, 0.0], [5.0, 0.0, 7.0], [0.0, 7.0, 0.0]]);
}

#[test]
fn triangles_that_disagree_are_refused() {
    let file = format!("{SYMMETRIC}2 2 2\n2 1 1\n1 2 1.5\n");
    assert_refused(read(file), None, "(1, 2) is 1.5 but (2, 1) is 1.0");
    let file = "%%MatrixMarket matrix array real symmetric\n2 2\n4\n1\n0\n3\n";
    assert_refused(read(file), None, "(1, 2) is 0.0 but (2, 1) is 1.0");
}

#[test]
fn arrays_go_by_columns_and_drop_their_zeros() {
    let file = read(format!("{ARRAY}2 3\n1\n2\n0\n4\n5\n6\n")).unwrap();
    assert_eq!(dense(&file.matrix), [[1.0, 0.0, 5.0], [2.0, 4.0, 6.0]]);
    assert_eq!(file.matrix.nnz(), 5);
    let banner = "%%MatrixMarket matrix array double hermitian\n2 2\n";
    assert_eq!(read_dense(format!("{banner}4\n1\n3\n")), TOY);
    assert_eq!(read_dense(format!("{banner}4\n1\n1\n3\n")), TOY);
}

#[test]
fn skew_symmetric_entries_are_mirrored_negated() {
    let skew = [[0.0, -5.0], [5.0, 0.0]];
    let banner = "%%MatrixMarket matrix coordinate real skew-symmetric\n";
    assert_eq!(read_dense(format!("{banner}2 2 1\n2 1 5\n")), skew);
    assert_eq!(read_dense(format!("{banner}2 2 2\n1 2 -5\n2 1 5\n")), skew);
    assert_eq!(
        read_dense("%%MatrixMarket matrix array real skew-symmetric\n2 2\n5\n"),
        skew
    );
    assert_refused(read(format!("{banner}2 2 1\n2 2 5\n")), None, "diagonal");
}

#[test]
fn explicit_zeros_and_empty_matrices_are_kept() {
    assert_eq!(
        read(format!("{GENERAL}2 2 1\n1 2 0\n"))
            .unwrap()
            .matrix
            .nnz(),
        1
    );
    assert_eq!(
        read(format!("{SYMMETRIC}3 3 0\n")).unwrap().matrix.shape(),
        (3, 3)
    );
    assert_eq!(
        read(format!("{SYMMETRIC}0 0 0\n")).unwrap().matrix.shape(),
        (0, 0)
    );
    assert_eq!(
        read(format!("{ARRAY}0 5\n")).unwrap().matrix.shape(),
        (0, 5)
    );
}

#[test]
fn a_pattern_reads_as_ones_unless_values_are_required() {
    let file = read("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n").unwrap();
    assert!(file.pattern);
    assert_eq!(dense(&file.matrix), [[0.0, 1.0], [1.0, 0.0]]);
    assert_refused(file.require_values(), None, "A.mtx: this is a pattern file");
}

#[test]
fn numbers_are_read_in_every_spelling() {
    for (spelling, expected) in [
        ("-7", -7.0),
        ("12345678", 12345678.0),
        ("-123456789", -123456789.0),
        (".5", 0.5),
        ("+4", 4.0),
        ("4.", 4.0),
        ("0.4D+01", 4.0),
        ("-0.4d1", -4.0),
        ("0.4+001", 4.0),
        ("0.25-100", 0.25e-100),
        (
            "3.141592653589793238462643383279502884197",
            std::f64::consts::PI,
        ),
        ("4,5", 4.5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,234E+02", 123.4),
        ("\u{2212}2.5e\u{2212}1", -0.25),
        ("5e-324", 5e-324),
        ("1e-400", 0.0),
    ] {
        assert_eq!(value(spelling), Ok(expected), "{spelling}");
    }
}

#[test]
fn bad_values_are_refused_with_their_line() {
    for (spelling, cause) in [
        ("nan", "NaN"),
        ("-inf", "infinite"),
        ("1e999", "overflows"),
        ("1D999", "overflows"),
        ("4x", "not a number"),
        ("1e", "not a number"),
        ("2024-01", "not a number"),
        ("0x10", "not a number"),
        ("1,234.5", "nothing between thousands"),
        ("1,234", "decimals or thousands"),
        ("4 5", "trailing text"),
        ("", "a row, a column and a value"),
    ] {
        assert_refused(value(spelling), Some(3), cause);
    }
    let file = format!("{GENERAL}1 1 2\n1 1 1e308\n1 1 1e308\n");
    assert_refused(read(file), None, "overflow");
}

#[test]
fn one_plain_decimal_comma_settles_the_others() {
    let file = format!("{GENERAL}1 2 2\n1 1 3,125\n1 2 4,5\n");
    assert_eq!(read_dense(file), [[3.125, 4.5]]);
}

#[test]
fn layout_is_free() {
    for file in [
        "\n  %matrixmarket MATRIX  Coordinate Integer Symmetric\r\n\r\n 2\t2 3\r\n1 1 4\r\n% note\r\n2 1 1\r\n\r\n2 2 3",
        &TOY_FILE.replace('\n', "\r"),
        &TOY_FILE.replace(' ', "\u{a0}"),
        &format!("\u{feff}% exported\n{TOY_FILE}\x1a"),
        &format!("{SYMMETRIC}2.0 2.0 3.0\n1.0000e+00 1.0000e+00 4\n+2 01 1\n2. 2. 3\n"),
        &format!("{SYMMETRIC}2,2,3\n1,1,4\n2, 1, 1.0\n2 ,2 ,3\n"),
    ] {
        assert_eq!(read_dense(file), TOY, "{file:?}");
        assert_eq!(read_dense(format!("{file}\n{PADDING}")), TOY, "{file:?}");
    }
    assert_eq!(
        read_dense([TOY_FILE.as_bytes(), b"% \xff\x00\xe9\n"].concat()),
        TOY
    );
}

#[test]
fn wide_encodings_are_decoded() {
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{TOY_FILE}% \u{1f600} \u{10a}\n");
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(read_dense(bytes), TOY);
        }
    }
    let text = format!("\u{feff}{TOY_FILE}");
    let utf32: Vec<u8> = text
        .chars()
        .flat_map(|c| u32::from(c).to_le_bytes())
        .collect();
    assert_eq!(read_dense(utf32), TOY);
}

#[test]
fn broken_headers_are_refused() {
    for (file, line, cause) in [
        ("2 2 1\n1 1 4\n", 1, "banner"),
        (
            "%%Matrix Market matrix coordinate real general\n2 2 0\n",
            1,
            "banner",
        ),
        (
            "%%MatrixMarket matrix coordinate complex general\n",
            1,
            "complex",
        ),
        (
            "%%MatrixMarket matrix coordinate real\n",
            1,
            "lacks its symmetry",
        ),
        ("%%MatrixMarket matrix sparse real general\n", 1, "`sparse`"),
        (&format!("{SYMMETRIC}% nothing\n"), 2, "size line"),
        (&format!("{SYMMETRIC}2 2\n"), 2, "size line"),
        (&format!("{SYMMETRIC}2 3 0\n"), 2, "not square"),
        (&format!("{GENERAL}-2 2 0\n"), 2, "negative"),
    ] {
        assert_refused(read(file), Some(line), cause);
    }
    assert_refused(read(""), None, "empty");
    assert_refused(read([0; 20]), Some(1), "binary");
    assert_refused(read(b"\x89HDF\r\n"), None, "mmwrite");
}

#[test]
fn broken_entries_are_refused() {
    for (entries, line, cause) in [
        ("1 1 4\n", 4, "ends after 1 entries"),
        ("1 1 4\n2 2 3\n\n2 1 1\n", 6, "more entries"),
        ("1 1 4\n0 0 3\n", 4, "0-based"),
        (
            "1 3 4\n2 2 3\n",
            3,
            "column index `3` is out of the range 1 to 2",
        ),
        ("4294967297 1 4\n2 2 3\n", 3, "out of the range"),
        ("1.5 1 4\n2 2 3\n", 3, "whole number"),
        ("1 1-4\n2 2 3\n", 3, "expected"),
    ] {
        assert_refused(
            read(format!("{GENERAL}2 2 2\n{entries}{PADDING}")),
            Some(line),
            cause,
        );
    }
}

#[test]
fn the_first_fault_of_a_long_file_is_found_on_any_number_of_threads() {
    for ending in ["\n", "\r\n", "\r"] {
        let filler = "1 1 0.5\n% note\n\n".repeat(50_000);
        let file = format!("{GENERAL}1 1 999999\n{filler}1 1 x\n{filler}1 1 y\n");
        let file = file.replace('\n', ending);
        for threads in [1, 5] {
            assert_refused(with_threads(threads, || read(&file)), Some(150_003), "`x`");
        }
    }
}

#[test]
fn failures_of_the_system_are_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    let missing = read_matrix(folder.path().join("missing.mtx")).unwrap_err();
    assert_eq!(missing.io_kind(), Some(std::io::ErrorKind::NotFound));
    assert!(missing.to_string().contains("missing.mtx"));
    assert!(read_matrix(folder.path()).unwrap_err().is_io());
}
