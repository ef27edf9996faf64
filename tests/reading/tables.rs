//! Tables as pandas, R and spreadsheets write them, and the notes on what was chosen.

use spgsolve::io::read_vectors_from;

use crate::vectors::vectors;
use crate::*;

const LOADS: [f64; 4] = [6.5, 7.25, -3.0, 2.0];

/// Asserts the `values`, of which each column has four, and a part of each note.
#[track_caller]
fn assert_read(text: &str, values: &[f64], notes: &[&str]) {
    let read = read_vectors_from(text.as_bytes(), "b", 4);
    let read = read.unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(read.values(), values, "{text:?}");
    let found = read.notes();
    let mut pairs = found.iter().zip(notes);
    assert!(
        found.len() == notes.len() && pairs.all(|(note, part)| note.contains(part)),
        "{text:?}: {found:?}"
    );
}

#[test]
fn a_plain_table_has_no_notes() {
    for text in [
        "6.5\n7.25\n-3\n2\n\n",
        "# load\n6.5e+00\n7.25e+00\n# the far side\n-3.0e+00\n2.0e+00\n",
        "6.5,\n7.25,\n-3,\n2,\n,\n",
    ] {
        assert_read(text, &LOADS, &[]);
    }
}

#[test]
fn the_column_numbers_of_pandas_are_a_heading() {
    let skipped = ["b: the heading `0` was skipped"];
    assert_read("0\n6.5\n7.25\n-3.0\n2.0\n", &LOADS, &skipped);
    assert_read("0\n6,5\n7,25\n-3,0\n2,0\n", &LOADS, &skipped);
    assert_read("0\n6\n7\n3\n2\n", &[6.0, 7.0, 3.0, 2.0], &skipped);
    assert_read("0,1,2,3\n6.5,7.25,-3.0,2.0\n", &LOADS, &["`0,1,2,3`"]);
    let two = [[5, 9, 1, 4].map(f64::from), LOADS].concat();
    for text in [
        "0,1\n5,6.5\n9,7.25\n1,-3.0\n4,2.0\n",
        "0;1\n5;6,5\n9;7,25\n1;-3,0\n4;2,0\n",
    ] {
        assert_read(text, &two, &["2 columns were taken"]);
    }
    // pandas would have written -3.0.
    let too_long = vectors("0\n6.5\n7.25\n-3\n2\n", 4);
    assert_refused(too_long, None, "length 5");
}

#[test]
fn a_first_line_that_could_be_a_heading_is_announced() {
    let doubt = ["could be a heading"];
    assert_read("0\n6.5\n7.25\n-3\n", &[0.0, 6.5, 7.25, -3.0], &doubt);
    assert_read(
        "2024\n6.5\n7.25\n-3.0\n",
        &[2024.0, 6.5, 7.25, -3.0],
        &doubt,
    );
    for text in [
        "0\n6.5\n\"\"\n-3.0\n2.0\n",
        "0\n6.5\n7.25\n-3.0\n\"\"\n",
        "0,1\n6.5,1.0\n,\n-3.0,1.0\n2.0,1.0\n",
    ] {
        assert_refused(vectors(text, 4), None, "a value is missing");
    }
}

#[test]
fn a_dropped_column_is_announced() {
    for text in [
        ",0\n0,6.5\n1,7.25\n2,-3.0\n3,2.0\n",
        "\t0\n0\t6.5\n1\t7.25\n2\t-3.0\n3\t2.0\n",
        "\"x\"\n\"1\" 6.5\n\"2\" 7.25\n\"3\" -3\n\"4\" 2\n",
        "\"\";\"x\"\n\"1\";6,5\n\"2\";7,25\n\"3\";-3\n\"4\";2\n",
        "\u{feff}sep=;\nnode;load\n1;6,5\n2;7,25\n3;-3\n4;2\n",
    ] {
        assert_read(text, &LOADS, &["heading", "column 1 was dropped"]);
    }
    let remarks = "node,load,remark\n1,6.5,\n2,7.25,\n3,-3,\n4,2,\n";
    let notes = [
        "heading",
        "column 1",
        "`remark`, has no values, and was dropped",
    ];
    assert_read(remarks, &LOADS, &notes);
}

#[test]
fn an_index_that_does_not_count_the_rows_is_refused() {
    for text in [
        "joint,fx\n10,6.5\n20,7.25\n30,-3.0\n40,2.0\n",
        "joint,0\n30,6.5\n10,7.25\n40,-3.0\n20,2.0\n",
        "joint,fx\n10,6\n20,7\n30,-3\n40,2\n",
        "joint,fx\n2,6\n0,7\n3,-3\n1,2\n",
        "joint,axis,fx\n1,1,6.5\n1,2,7.25\n2,1,-3.0\n2,2,2.0\n",
        "joint,axis,fx\n1,1,6\n1,2,7\n2,1,-3\n2,2,2\n",
        "time,load\n0.1,6.5\n0.2,7.25\n0.5,-3.0\n0.9,2.0\n",
        "0,6.5\n2,7.25\n5,-3.0\n7,2.0\n",
        "\"\",\"joint\",\"fx\"\n\"1\",10,6.5\n\"2\",20,7.25\n\"3\",30,-3\n\"4\",40,2\n",
    ] {
        assert_refused(vectors(text, 4), None, "could be an index");
    }
}

#[test]
fn values_that_could_be_an_index_are_kept_under_their_names() {
    let rows = "10,6.5\n20,7.25\n30,-3\n40,2\n";
    let values = [[10.0, 20.0, 30.0, 40.0], LOADS].concat();
    for names in ["b1,b2", "dead,snow", "x,y", "X (m),Y (m)", "case1,case3"] {
        assert_read(&format!("{names}\n{rows}"), &values, &["2 columns"]);
    }
    assert_read(rows, &values, &["could label the rows"]);
    let times = "0.1,6.5\n0.2,7.25\n0.5,-3\n0.9,2\n";
    assert_read(
        times,
        &[[0.1, 0.2, 0.5, 0.9], LOADS].concat(),
        &["could label the rows"],
    );
    let repeated = "snow,ice\n0,6.5\n5,7.25\n0,-3\n0,2\n";
    assert_read(
        repeated,
        &[[0.0, 5.0, 0.0, 0.0], LOADS].concat(),
        &["2 columns"],
    );
}

#[test]
fn an_error_cell_is_no_comment() {
    for cell in [
        "#N/A",
        "#DIV/0!",
        "#VALUE!",
        "#REF!",
        "#NAME?",
        "#NV",
        "#¡VALOR!",
        "#ЗНАЧ!",
        "Err:502",
    ] {
        let cause = format!("`{cell}` is not a number, but a spreadsheet's error");
        assert_refused(vectors(&format!("{cell}\n6\n7\n"), 2), Some(1), &cause);
        let beside = format!("dead;live\n6;1\n{cell};2\n7;3\n");
        assert_refused(vectors(&beside, 2), Some(3), &cause);
    }
    for cell in ["#HIÁNYZIK", "###"] {
        let text = format!("load\n6\n{cell}\n7\n");
        assert_refused(vectors(&text, 3), None, &format!("line 3, `{cell}`"));
    }
    assert_eq!(vectors("#kN/m\n# N/A\n6\n7\n", 2).unwrap(), [6.0, 7.0]);
}

#[test]
fn an_empty_cell_never_shifts_the_others() {
    for (text, line, cause) in [
        ("node,load\n1,6\n2,\n3,8\n", Some(3), "empty cell"),
        ("node,load\n1,6\n2\n3,8\n", Some(3), "empty cell"),
        ("1,6\n2,\n3,8\n", Some(2), "empty cell"),
        ("u;v\n6,5;1,5\n7,5;\n8,5;2,5\n", Some(3), "empty cell"),
        ("u;v\n6,5;\n7,5;\n8,5;\n", Some(2), "commas could"),
        ("u\tv\n6.5\t\n\t7.5\n8.5\t\n", Some(3), "column 1 is empty"),
        (
            ",b1,b2\n0,6.5,\n1,7.5,\n2,8.5,\n",
            None,
            "`b2`, has no values",
        ),
        ("load\n6.5\n\n8.5\n", None, "line 3 is empty"),
        ("load\n\"\"\n7.5\n8.5\n", None, "line 2 is empty"),
    ] {
        assert_refused(vectors(text, 3), line, cause);
    }
    assert_read("6.5\n7.25\n,\n-3\n2\n", &LOADS, &["line 3 is empty"]);
}

#[test]
fn thousands_are_not_taken_for_columns_or_decimals() {
    for (text, line) in [
        ("load\n1.234,50\n567,25\n", None),
        ("1 234,50\n2 000,00\n", None),
        ("load\n1 234\n5 678\n", None),
        ("1\u{a0}234\n5\u{a0}678\n", None),
        ("load\n6,5\n1.234\n", Some(3)),
    ] {
        assert_refused(vectors(text, 2), line, "thousands");
    }
    assert_eq!(
        vectors("5 100\n3 200\n", 2).unwrap(),
        [5.0, 3.0, 100.0, 200.0]
    );
}

#[test]
fn other_tables_are_refused_with_their_remedy() {
    assert_refused(vectors("1 2 3 4 5\n6 7\n", 7), Some(2), "ncolumns = 1");
    for full in ["4,1\n1,3\n", "4 1 0\n1 3 0\n0 0 2\n"] {
        assert_refused(read(full), Some(1), "full matrix");
    }
    assert_refused(vectors("load\n5%\n6%\n", 2), Some(2), "0.05");
    assert_refused(vectors(",0\na,6.5\nb,7.5\n", 2), None, "`b,7.5`");
}
