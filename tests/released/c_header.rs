//! The C headers against the released ones. The binding's own tests tie them to the library.

use regex_lite::Regex;

const RELEASED: [&str; 2] = [
    include_str!("samples/spgsolve.h"),
    concat!(
        include_str!("samples/f724fa4/spgsolve.h"),
        include_str!("samples/f724fa4/spgsolve_mpi.h")
    ),
];
const CURRENT: &str = concat!(
    include_str!("../../bindings/c/include/spgsolve.h"),
    include_str!("../../bindings/c/include/spgsolve_mpi.h")
);

/// The matches of `pattern` in a header that is stripped of comments and put on one line.
fn find(header: &str, pattern: &str) -> Vec<String> {
    let no_code = Regex::new(r"(?m)/\*(?s:.*?)\*/|//.*|^#.*").unwrap();
    let code = no_code.replace_all(header, "");
    let code = code.split_whitespace().collect::<Vec<_>>().join(" ");
    let pattern = Regex::new(pattern).unwrap();
    let matches = pattern.find_iter(&code);
    matches.map(|found| found.as_str().trim().into()).collect()
}

/// Each release has its count of matches, and every one must still begin a match.
#[track_caller]
fn assert_kept(pattern: &str, counts: [usize; 2]) {
    let current = find(CURRENT, pattern);
    for (header, count) in RELEASED.into_iter().zip(counts) {
        let released = find(header, pattern);
        assert_eq!(released.len(), count, "{released:#?}");
        for old in released {
            let is_kept = current.iter().any(|new| new.starts_with(&old));
            assert!(is_kept, "this is gone or changed: {old}");
        }
    }
}

#[test]
fn functions_and_callbacks_keep_their_signatures() {
    // Prototypes, and the heads of inline functions. A call has no types, and a body may change.
    assert_kept(r"\w[\w *]*(\(\*\w+\)|\w)\((void|\w+ [^()]*)\)", [29, 38]);
}

#[test]
fn types_keep_their_names() {
    assert_kept(r"(typedef [\w ]+|\}) spgsolve_\w+;", [6, 6]);
}

#[test]
fn statuses_keep_their_values() {
    assert_kept(r"SPGSOLVE_\w+ = -?\d+,", [14, 14]);
}

#[test]
fn structs_grow_only_at_the_end() {
    assert_kept(r"struct spgsolve_\w+ \{[^}]*", [2, 2]);
}
