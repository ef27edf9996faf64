//! Formats that are not read, and are refused by name.

use spgsolve::io::{Format, read_vectors};

use crate::vectors::vectors;
use crate::*;

const OCTAVE_B: &str = "# name: b\n# type: matrix\n# rows: 2\n# columns: 1\n 6\n 7.5\n\n\n";
const OCTAVE_A: &str = "# name: A\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n\
                        1 1 4\n2 2 3\n\n\n";

#[test]
fn octave_text_is_read_only_where_it_is_a_plain_table_or_list() {
    let octave = |variables: &str| format!("# Created by Octave 8.4.0\n{variables}");
    let listed = |text: String| {
        MatrixFile::from_reader_with(text.as_bytes(), "A", Some(Format::Triplets), true)
    };
    assert_eq!(vectors(&octave(OCTAVE_B), 2).unwrap(), [6.0, 7.5]);
    let a = listed(octave(OCTAVE_A)).unwrap().matrix;
    assert_eq!(dense(&a), [[4.0, 0.0], [0.0, 3.0]]);

    let remedy = "Octave's text format; in Octave, load it and write it again with `save -v7";
    assert_refused(read(octave(OCTAVE_A)), None, remedy);
    assert_refused(vectors(&octave(OCTAVE_A), 2), None, remedy);
    assert_refused(vectors(&octave(&OCTAVE_B.repeat(2)), 4), Some(10), remedy);
    let range = "# name: b\n# type: double_range\n# base, limit, increment\n1 5 2\n";
    assert_refused(vectors(&octave(range), 3), None, remedy);
    let full = "# name: A\n# type: matrix\n# rows: 3\n# columns: 3\n 4 1 1\n 1 4 1\n 1 1 4\n";
    assert_refused(listed(octave(full)), None, remedy);
}

#[test]
fn binary_formats_are_named() {
    let version_4 = sample_bytes("scipy/version4.mat");
    assert_refused(read(&version_4), None, "version 4");
    assert_refused(io::read_vectors_from(&version_4[..], "b", 4), None, "'-v7'");
    assert_refused(read(b"Octave-1-L\0\x01\0\0\0A"), None, "Octave's binary");
    let sparse_vector = read_vectors(sample("scipy/one_dimension.npz"), 4);
    assert_refused(sparse_vector, None, "one-dimensional sparse array");
}

#[test]
fn hypre_vectors_are_named() {
    let indexed = "0 1\n0 6.00000000000000e+00\n1 7.50000000000000e+00\n";
    for n in [2, 3, 4] {
        assert_refused(vectors(indexed, n), None, "vector of hypre");
    }
    assert_refused(vectors("2\n6.0e+00\n7.5e+00\n", 2), None, "hypre");
}

#[test]
fn abaqus_loads_are_named() {
    for text in [
        "1, 1, 6.5\n1, 2, 7.25\n2, 1, -3.\n2, 2, 2.\n",
        "** Assembled nodal loads\n-1,1, 6.5e+00\n7,3, 0.0e+00\n7,6, 1.0e+00\n9,3, 2.0e+00\n",
        "1,1,6\n1,2,7\n2,1,3\n2,2,2\n",
        "12, 2, -1000.\n7, 2, -500.\n",
    ] {
        assert_refused(vectors(text, 4), None, "Abaqus's loads");
    }
    assert_refused(
        vectors("*Cload\nTIP, 2, -5.\n", 3),
        Some(1),
        "Abaqus's loads",
    );
    let headed = vectors("b1,b2,b3\n1,1,6.5\n1,2,7.5\n", 2);
    assert_eq!(headed.unwrap(), [1.0, 1.0, 1.0, 2.0, 6.5, 7.5]);
}
