//! Columns that number the rows of a table.

use crate::vectors::vectors;
use crate::*;

#[test]
fn marked_row_numbers_are_dropped() {
    for text in [
        // R: write.table with its options, write.csv and write.csv2.
        "\"load\"\n\"1\" 6\n\"2\" 7.5\n",
        "\"dead load\"\n\"1\"\t6\n\"2\"\t7.5\n",
        "\"load\"\n\"1\",6\n\"2\",7.5\n",
        "\"load\"\n\"1\" 6\n\"2\" 7,5\n",
        "\"1\" 6\n\"2\" 7.5\n",
        "\"load\"\n\"4\" 6\n\"1e+05\" 7.5\n",
        "\"node\" \"load\"\n\"1\" 1 6\n\"2\" 2 7.5\n",
        "\"\",\"x\"\n\"3\",6\n\"9\",7.5\n",
        "\"\";\"x\"\n\"1\";6\n\"2\";7,5\n",
        "\"V1\" \"V2\"\n\"1\" 6 7.5\n",
        // pandas.
        "\tload\n0\t6\n1\t7.5\n",
        ",node,load\n0,1,6\n1,2,7.5\n",
        ",Unnamed: 0,load\n0,0,6\n1,1,7.5\n",
        ",0,1\n0,6.0,7.5\n",
        ",load\n,kN\nnode,\n0,6\n1,7.5\n",
        // NumPy.
        "# node load\n1.0e+00 6.0e+00\n2.0e+00 7.5e+00\n",
        // Typed.
        "node,load\n-,kN\n1,6\n2,7.5\n",
        "Case 3,\nnode,load\n,kN\n1,6\n2,7.5\n",
        "node load\n[-] [kN]\n1 6\n2 7.5\n",
        "Node No.\tLoad (kN, factored)\n1\t6\n2\t7.5\n",
        "Report,\n,load\n0,6\n1,7.5\n",
        "node load (kN)\n1 6\n2 7.5\n",
        "#;load\n1;6\n2;7,5\n",
        "load,node_id\n6,1\n7.5,2\n",
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![6.0, 7.5]), "{text:?}");
    }
    assert_eq!(
        vectors("load,node\nkN,\n6,1\n7,2\n", 2).unwrap(),
        [6.0, 7.0]
    );
    assert_eq!(vectors("\"x\"\n\"1\" 6\n", 1).unwrap(), [6.0]);
}

#[test]
fn values_that_resemble_row_numbers_are_kept() {
    for text in [
        "b1,b2\n1,6\n2,7\n",
        "b1 b2\n1 6\n2 7\n",
        "dead,snow\nkN,kN\n1,6\n2,7\n",
        "Node loads\ndead,live\n1,6\n2,7\n",
        "\tdead\tlive\n\t1\t6\n\t2\t7\n",
        "# b1 b2\n1 6\n2 7\n",
        "u,v\n1.0,6\n2.0,7\n",
        "1.0 6\n2.0 7\n",
        "row,u,v\n1,1.0,6\n2,2.0,7\n",
        &format!("{ARRAY}2 2\n1\n2\n6\n7\n"),
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![1.0, 2.0, 6.0, 7.0]), "{text:?}");
    }
    for text in [
        "loads\n6 1\n7 2\n",
        "\"u\",\"v\"\n\"6\",1\n\"7\",2\n",
        "\"6\" \"1\"\n\"7\" \"2\"\n",
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![6.0, 7.0, 1.0, 2.0]), "{text:?}");
    }
    for text in [
        "1\n2\n",
        "Node loads\n1\n2\n",
        "1 2",
        "\"\"\n1.0\n2.0\n",
        "node,load\n1,1\n2,2\n",
    ] {
        assert_eq!(vectors(text, 2), Ok(vec![1.0, 2.0]), "{text:?}");
    }
    let padded_title = vectors("Loads,\n6,5\n7,2\n", 2);
    assert_eq!(padded_title.unwrap(), [6.0, 7.0, 5.0, 2.0]);
    let current = vectors("i,v\n0.5,6\n-1,7\n", 2);
    assert_eq!(current.unwrap(), [0.5, -1.0, 6.0, 7.0]);
}

#[test]
fn columns_that_could_be_either_are_refused() {
    for text in [
        "1 6\n2 7\n3 8\n",
        "0,6.5\n1,7.5\n2,8.5\n",
        "1.0e+00 6\n2.0e+00 7\n3.0e+00 8\n",
        "load\n1 6\n2 7\n3 8\n",
        "Load vector\n1 6\n2 7\n3 8\n",
        "Load vector;\n1;6\n2;7\n3;8\n",
        "load,\n6.5,0\n7,1\n8,2\n",
        "Knoten;Last\n1;6\n2;7\n3;8\n",
        "Node loads\nu v\n1 6\n2 7\n3 8\n",
        "\"\",\"X\",\"load\"\n\"1\",1,6\n\"2\",2,7\n\"3\",3,8\n",
    ] {
        assert_refused(vectors(text, 3), None, "row numbers or values");
    }
    let from_101: String = (101..111).map(|i| format!("{i} 0.5\n")).collect();
    assert_refused(vectors(&from_101, 10), None, "row numbers or values");
}

#[test]
fn labels_that_do_not_count_the_rows_are_refused() {
    for (text, cause) in [
        ("node,load\n2,7\n1,6\n", "column 1 is headed like row"),
        ("node,load\n10,6\n20,7\n", "column 1 is headed like row"),
        ("node\n1\n2\n", "no values"),
        ("\"\"\n0\n1\n", "no values"),
        ("\"\"\r\n\"1\"\r\n\"2\"\r\n", "no values"),
        (",load\n0,\n1,\n", "no values"),
        (",load\n0.5,6\n1.5,7\n", "column 1 is headed like row"),
        (",dof,load\n0,1,6\n1,1,7\n", "column 2 is headed like row"),
        ("\"load\"\n\"2\" 7\n\"1\" 6\n", "order of the rows"),
        ("\"load\"\n\"a\" 6\n\"b\" 7\n", "without labels"),
        ("\"load\"\n\"1\" 6\n", "length 1"),
    ] {
        assert_refused(vectors(text, 2), None, cause);
    }
}
