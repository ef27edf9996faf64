//! The C header against the released one. The binding's own tests tie the header to the library.

use regex_lite::Regex;

const RELEASED: &str = include_str!("samples/spgsolve.h");
const CURRENT: &str = include_str!("../../bindings/c/include/spgsolve.h");

/// The matches of `pattern` in a header that is stripped of comments and put on one line.
fn find(header: &str, pattern: &str) -> Vec<String> {
    let no_code = Regex::new(r"(?m)/\*(?s:.*?)\*/|//.*|^#.*").unwrap();
    let code = no_code.replace_all(header, "");
    let code = code.split_whitespace().collect::<Vec<_>>().join(" ");
    let pattern = Regex::new(pattern).unwrap();
    let matches = pattern.find_iter(&code);
    matches.map(|found| found.as_str().trim().into()).collect()
}

/// Each of the `count` released matches must still begin a match.
#[track_caller]
fn assert_kept(pattern: &str, count: usize) {
    let (released, current) = (find(RELEASED, pattern), find(CURRENT, pattern));
    assert_eq!(released.len(), count, "{released:#?}");
    for old in released {
        let is_kept = current.iter().any(|new| new.starts_with(&old));
        assert!(is_kept, "this is gone or changed: {old}");
    }
}

#[test]
fn functions_and_callbacks_keep_their_signatures() {
    assert_kept(r"[^;{}]*\);", 29);
}

#[test]
fn types_keep_their_names() {
    assert_kept(r"(typedef [\w ]+|\}) spgsolve_\w+;", 6);
}

#[test]
fn statuses_keep_their_values() {
    assert_kept(r"SPGSOLVE_\w+ = -?\d+,", 14);
}

#[test]
fn structs_grow_only_at_the_end() {
    assert_kept(r"struct spgsolve_\w+ \{[^}]*", 2);
}
