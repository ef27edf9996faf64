//! `--format`, `--output-format`, and the choice of an array.

use crate::*;

#[test]
fn a_list_is_refused_with_the_flag_that_reads_it() {
    let folder = Folder::poisson(1);
    folder.write("K.mtx", "3,1, 3,1, 4.0\n");
    let refusal = folder.run("K.mtx b.txt");
    assert_eq!(refusal.status.code(), Some(2));
    assert!(stderr(&refusal).contains("--format abaqus"));
    assert!(
        folder
            .run("K.mtx b.txt --format abaqus -o x")
            .status
            .success()
    );
    assert_eq!(folder.vector("x"), [0.25]);
    assert_eq!(folder.report("info K.mtx --format abaqus").1["nnz"], 1);
}

#[test]
fn only_the_flag_chooses_the_format_of_x() {
    let folder = Folder::poisson(3);
    folder.write("b.csv", &"1.5,-2\n".repeat(9));
    folder.run("A.mtx b.csv -o x.npy");
    assert!(folder.read("x.npy").starts_with("%%MatrixMarket"));
    let x = folder.vector("x.npy");
    for (format, start) in [("npy", &b"\x93NUMPY"[..]), ("csv", b"1.03")] {
        folder.run(&format!("A.mtx b.csv -o x.mtx --output-format {format}"));
        assert_eq!(folder.vector("x.mtx"), x);
        let piped = folder
            .run(&format!("A.mtx b.csv --output-format {format}"))
            .stdout;
        assert!(piped.starts_with(start) && piped == fs::read(folder.path("x.mtx")).unwrap());
    }
}

#[test]
fn a_file_whose_array_is_an_input_is_not_overwritten() {
    let folder = Folder::poisson(2);
    let sample = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/reading/scipy/several.mat"
    );
    fs::copy(sample, folder.path("model.mat")).unwrap();
    assert!(folder.run("A.mtx model.mat:u -o x").status.success());
    assert!(stderr(&folder.run("A.mtx model.mat:u -o model.mat")).contains("also an input"));
}

#[test]
fn the_report_and_the_summary_say_what_each_reader_chose() {
    let folder = Folder::poisson(2);
    folder.write("K.csv", "i,j,a\n1,1,4\n2,2,4\n3,3,4\n4,4,4\n");
    folder.write("b.csv", "0\n4.0\n8.0\n4.0\n8.0\n");
    for name in ["start", "low", "null"] {
        folder.write(name, &format!("{name}\n0.5\n0.5\n0.5\n0.5\n"));
    }
    folder.write("high", ",0\n0,9.0\n1,inf\n2,9.0\n3,9.0\n");
    folder.write("nodes", "x,y\n0,0\n0,1\n");
    let system = "K.csv b.csv --format triplets -o x";
    let bounded = format!("{system} --x0 start --lower low --upper high");
    for (arguments, files) in [
        (bounded, &["K.csv", "b.csv", "start", "low", "high"][..]),
        (format!("{system} --coordinates nodes"), &["nodes"]),
        (format!("{system} --near-null null"), &["null"]),
    ] {
        let notes = folder.report(&arguments).1["notes"].to_string();
        let summary = stderr(&folder.run(&arguments));
        for note in files.iter().map(|file| format!("{file}: the heading")) {
            assert!(
                notes.contains(&note) && summary.contains(&note),
                "{summary}"
            );
        }
    }
    let info = folder.report("info K.csv --format triplets").1;
    assert_eq!(info["notes"][0], "K.csv: the heading `i,j,a` was skipped");
}
