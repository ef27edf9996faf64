//! The committed header is what cbindgen makes of the source.

use std::{env, fs, path::Path};

#[test]
fn header_is_in_step() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut expected = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut expected);
    let expected = String::from_utf8(expected).unwrap();

    let path = root.join("include/spgsolve.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &expected).unwrap();
    }
    assert!(
        fs::read_to_string(path)
            .unwrap()
            .lines()
            .eq(expected.lines()),
        "the header is out of step: run `UPDATE_HEADER=1 cargo test -p spgsolve-c`"
    );
}
