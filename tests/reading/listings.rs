//! Lists of entries without a banner.

use spgsolve::io::Format::{self, Abaqus, Triplets, Triplets0};

use crate::*;

fn read_as(text: &str, format: Format) -> Result<Vec<Vec<f64>>, ReadError> {
    MatrixFile::from_reader_with(text.as_bytes(), "A", Some(format), true)
        .map(|file| dense(&file.matrix))
}

#[test]
fn each_list_is_recognised_and_read_under_the_format_named() {
    let spellings: [(Format, &str, &[&str]); 3] = [
        (
            Triplets,
            "`--format triplets`",
            &[
                "1 1 4\n1 2 1\n2 1 1\n2 2 3\n",
                "1 1 4\n2 1 1\n2 2 3\n",
                "2 2 3\n1 1 4\n1 2 1\n2 1 1\n",
                "1 1 1.5\n1 1 2.5\n1 2 1\n2 2 3\n",
                "2 2 3\n1 1 4\n2 1 1\n2 2 3\n",
                "% size 2 2\n% Non Zeros 3\n1 1 4e+00\n2 1 1e+00\n2 2 3e+00\n2 2 0.0\n",
                "  1.0e+00\t1.0e+00\t4.0e+00\r\n  2.0e+00\t1.0e+00\t1.0e+00\r\n  2.0e+00 2.0e+00 3\r\n",
                "row,col,value\n1,1,4\n2,1,1\n2,2,3\n",
                "Stiffness\n1;1;4,0\n2;1;1\n\n2;2;3\n",
                "1 1 4,0\n2 1 1\n2 2 3\n",
            ],
        ),
        (
            Triplets0,
            "`--format triplets0`",
            &[
                "0 0 4\n1 0 1\n1 1 3\n",
                "2 2 3\n0 0 4\n1 0 1\n1 1 3\n",
                "0 1 0 1\n0 0 4\n0 1 1\n1 1 3\n1 0 1\n",
                "0 0 0 0\n0 0 4\n0 1 1\n1 1 1 1\n1 1 3\n1 0 1\n",
            ],
        ),
        (
            Abaqus,
            "`--format abaqus`",
            &[
                "1,1, 1,1,  4.0e+00\n1,2, 1,1,  1.0e+00\n1,2, 1,2,  3.0e+00\n",
                "70,1, 70,1, 3\n70,1, 9,6, 1\n9,6, 70,1, 1\n9,6, 9,6, 4\n",
                "5 1 5 1 3\n5 1 -1 1 1\n-1 1 -1 1 4\n",
            ],
        ),
    ];
    for (format, advice, texts) in spellings {
        for text in texts {
            assert_eq!(
                read_as(text, format),
                Ok(TOY.map(Vec::from).into()),
                "{text}"
            );
            let refusal = read(text).unwrap_err().to_string();
            assert!(refusal.contains(advice), "{text}: {refusal}");
        }
    }
}

#[test]
fn the_script_that_petsc_prints_is_a_list() {
    let listed = MatrixFile::open_with(sample("petsc/script.m"), Some(Triplets), true).unwrap();
    assert_eq!(
        listed.matrix,
        io::read_matrix(sample("petsc/system32.bin")).unwrap()
    );
    assert_refused(
        MatrixFile::open(sample("petsc/script.m")),
        Some(5),
        "--format triplets",
    );
}

#[test]
fn a_file_that_tells_its_format_is_read_as_that() {
    assert_eq!(read_as(TOY_FILE, Triplets0).unwrap(), TOY);
}

#[test]
fn notes_name_a_first_line_that_was_judged() {
    for (text, note) in [
        ("row,col,value\n0,0,4\n", "heading `row,col,value`"),
        (
            "2 2 3\n0 0 4\n1 0 1\n1 1 3\n",
            "`2 2 3` was taken as the size",
        ),
        ("0 1 2\n0 0 4\n1 1 3\n", "line 1 was taken as an entry"),
    ] {
        let file = MatrixFile::from_reader_with(text.as_bytes(), "A", Some(Triplets0), true);
        assert!(file.unwrap().notes.concat().contains(note), "{text}");
    }
}

#[test]
fn broken_lists_are_refused() {
    for (text, format, line, cause) in [
        ("1 1 4\n0 0 3\n", Triplets, Some(2), "triplets0"),
        ("1 1 4\n2 2\n", Triplets, Some(2), "row column value"),
        ("1 1 4 0.5\n", Triplets, Some(1), "row column value"),
        ("l 1 4\n2 2 3\n", Triplets, Some(1), "`l`"),
        ("1 1 4\ntotal\n", Triplets, Some(2), "`total`"),
        ("1 1 nan\n", Triplets, Some(1), "NaN"),
        ("1 1 3,125\n", Triplets, Some(1), "thousands"),
        ("1 3000000000 1\n", Triplets, Some(1), "limit"),
        ("2 2 3\n1 1 4\n2 1 1\n", Triplets, Some(1), "size line"),
        ("0 0 0 0\n0 0 4\n0 1 1\n", Triplets0, None, "all ranks"),
        (
            "1 2 1 2\n1 1 4\n2 2 3\n",
            Triplets0,
            None,
            "start at 0 or 1",
        ),
        (
            "# name: K\n1 1 4\n# name: M\n1 1 1\n",
            Triplets,
            Some(3),
            "second variable",
        ),
        ("0,1,2\n0,0,4.0\n1,1,3.0\n", Triplets0, Some(1), "pandas"),
        ("0,1,2\n1,1,4.0\n", Triplets, Some(1), "pandas"),
        ("1,1,4\n#REF!,1,1\n2,2,3\n", Triplets, Some(2), "`#REF!`"),
        ("a title\n", Triplets, None, "no entries"),
        ("1 1 4\n", Abaqus, Some(1), "node, dof"),
        ("1.5,1, 1,1, 4\n", Abaqus, Some(1), "`1.5`"),
    ] {
        assert_refused(read_as(text, format), line, cause);
    }
}
