//! Right-hand sides and bounds.

use spgsolve::io::{Columns, read_bounds_from, read_vectors_from};

use crate::*;

pub fn vectors(text: &str, n: usize) -> Result<Vec<f64>, ReadError> {
    read_vectors_from(text.as_bytes(), "b", n).map(Columns::into_values)
}

#[test]
fn one_vector_is_read_in_every_form() {
    for text in [
        &format!("{ARRAY}2 1\n6\n7.5\n"),
        &format!("{ARRAY}1 2\n6\n7.5\n"),
        &format!("{GENERAL}2 1 3\n2 1 7\n1 1 6\n2 1 0.5\n"),
        &format!("{GENERAL}1 2 2\n1 2 7.5\n1 1 6\n"),
        "%%MatrixMarket vector array real general\n2\n6\n7.5\n",
        "%%MatrixMarket vector coordinate real general\n2 2\n2 7.5\n1 6\n",
        "6\n7.5",
        "6 7.5\n",
        "6,7.5\n",
        "6;7,5\n",
        "6\t7,5\n",
        "[6, 7.5]\n",
        "6\n7,5\n",
        "load\n6\n7.5\n",
        "load\n6,0\n7,5\n",
        "Load case 3\n\nf (kN)\n6\n7.5\n,,\n",
        "# saved by NumPy\n6.0e+00\n7.5e+00\n",
        "\"load\"\r\n\"6\"\r\n\"7,5\"\r\n",
        ",0\n0,6.0\n1,7.5\n",
        "\"\",\"x\"\n\"1\",6\n\"2\",7.5\n",
        "node;load\n1;6\n2;7,5\n",
        "\t6\n\t0.75D+01\n",
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![6.0, 7.5]), "{text:?}");
    }
}

#[test]
fn several_columns_stay_columns() {
    for text in [
        &format!("{ARRAY}2 2\n6\n7\n7\n0\n"),
        &format!("{SYMMETRIC}2 2 2\n1 1 6\n2 1 7\n"),
        "%%MatrixMarket matrix array real symmetric\n2 2\n6\n7\n0\n",
        "6 7\n7 0\n",
        "dead,live\n6,7\n7,0\n",
        "6.0,7\n7,0\n",
        "6, 7\n7, 0\n",
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![6.0, 7.0, 7.0, 0.0]), "{text:?}");
    }
    assert_eq!(
        vectors("1 2\n3 4\n5 6\n", 3).unwrap(),
        [1.0, 3.0, 5.0, 2.0, 4.0, 6.0]
    );
}

#[test]
fn commas_that_could_be_read_two_ways_are_refused() {
    assert_refused(
        vectors("6,5\n7,5\n", 2),
        Some(1),
        "part columns or mark decimals",
    );
    assert_refused(
        vectors("b\n\"1,234\"\n7\n", 2),
        Some(2),
        "decimals or thousands",
    );
    assert_refused(vectors("load\n1,234.5\n-2,000.0\n", 2), None, "thousands");
    assert_eq!(vectors("f,g\n1,234.5\n", 1).unwrap(), [1.0, 234.5]);
    assert_eq!(vectors("6,7", 2).unwrap(), [6.0, 7.0]);
}

#[test]
fn a_wrong_length_gives_both() {
    let cause = "length 3, but the matrix has 2 rows";
    for text in ["1\n2\n3\n", "1 2 3", &format!("{ARRAY}3 1\n1\n2\n3\n")] {
        assert_refused(vectors(text, 2), None, cause);
    }
    assert_refused(
        vectors("load\nN/A\n7\n", 2),
        None,
        "`N/A` does not start with a number",
    );
    assert_refused(vectors("2\n6\n7\n", 2), None, "header or a count");
    assert_refused(vectors("1 2 3\n4 5 6\n", 3), None, "transpose");
}

#[test]
fn broken_vectors_are_refused() {
    for (text, line, cause) in [
        ("nan\n6\n7\n", 1, "NaN"),
        ("6x\n6\n7\n", 1, "not a number"),
        ("6\ninf\n", 2, "infinite"),
        ("6\nNA\n", 2, "not a number"),
        ("2 1\n6\n7\n", 2, "banner"),
        ("1.0,,2\n3,4,5\n", 1, "column 2 is empty"),
        (
            "%%MatrixMarkt matrix array real general\n2 1\n6 7\n",
            1,
            "banner",
        ),
    ] {
        assert_refused(vectors(text, 2), Some(line), cause);
    }
    assert_refused(vectors("load\n", 2), None, "no row starts with a number");
}

#[test]
fn a_row_may_be_longer_than_other_lines() {
    let n = 200_000;
    assert_eq!(
        vectors(&"0.12345678 ".repeat(n), n),
        Ok(vec![0.12345678; n])
    );
}

#[test]
fn bounds_may_be_infinite() {
    let bounds = |text: &str| read_bounds_from(text.as_bytes(), "lower", 2);
    let expected = Ok(vec![f64::NEG_INFINITY, f64::INFINITY]);
    assert_eq!(bounds("-inf\nInf\n"), expected);
    assert_eq!(bounds(&format!("{ARRAY}2 1\n-Infinity\n+inf\n")), expected);
    assert_eq!(
        bounds(&format!("{GENERAL}2 1 2\n1 1 -inf\n2 1 inf\n")),
        expected
    );
    assert_refused(bounds("0\nnan\n"), Some(2), "NaN");
    assert_refused(bounds("0\n1e999\n"), Some(2), "overflows");
    assert_refused(bounds("0 1\n0 1\n"), None, "2 columns");
}

#[test]
fn a_pattern_is_a_load_of_ones_but_no_bound() {
    let pattern = "%%MatrixMarket matrix coordinate pattern general\n2 1 1\n2 1\n";
    assert_eq!(vectors(pattern, 2).unwrap(), [0.0, 1.0]);
    let bounds = read_bounds_from(pattern.as_bytes(), "lower", 2);
    assert_refused(bounds, None, "pattern");
}
