//! What the readers chose reaches the user.

use crate::{Folder, stderr};

#[test]
fn the_report_and_the_summary_say_what_was_dropped_from_a_file() {
    let folder = Folder::poisson(2);
    folder.write("b.csv", ",load\n0,1.5\n1,2.5\n2,3.5\n3,4.5\n");
    let (_, report) = folder.report("A.mtx b.csv");
    let note = report["notes"][0].as_str().unwrap();
    assert!(note.contains("b.csv"), "{note}");
    for command in ["A.mtx b.csv", "compare A.mtx b.csv"] {
        assert!(stderr(&folder.run(command)).contains(note), "{command}");
    }
    let (_, compared) = folder.report("compare A.mtx b.csv");
    assert_eq!(compared["results"][0]["notes"][0], note);
}
