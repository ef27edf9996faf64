//! Input that claims too much or never ends.

use std::io::{self, Read};

use spgsolve::io::{Format, read_vectors_from};

use crate::*;

/// `unit` over and over.
struct Endless {
    unit: Vec<u8>,
    position: usize,
}

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.unit[self.position..]).read(buffer)?;
        self.position = (self.position + count) % self.unit.len();
        Ok(count)
    }
}

/// A gzip file of `start` and then `unit` without end.
fn bomb(start: impl AsRef<[u8]>, unit: impl AsRef<[u8]>) -> impl Read + Send {
    let unit = unit.as_ref();
    let unit = gzip(unit.repeat((1 << 20) / unit.len()));
    io::Cursor::new(gzip(start)).chain(Endless { unit, position: 0 })
}

#[track_caller]
fn assert_stopped<T: Debug>(result: Result<T, ReadError>, cause: &str) {
    let error = result.expect_err(cause);
    assert!(
        error.to_string().contains(cause),
        "no `{cause}` in: {error}"
    );
}

#[test]
fn claims_are_not_allocated_for() {
    assert_stopped(
        read(format!("{SYMMETRIC}2 2 900000000000\n1 1 4\n")),
        "size",
    );
    assert_stopped(read(format!("{ARRAY}2000000000 2000000000\n1\n")), "size");
    assert_stopped(read(format!("{GENERAL}2147483648 1 1\n1 1 4\n")), "limit");
    let few_entries = format!("{SYMMETRIC}2000000000 2000000000 1\n1 1 4\n");
    assert_stopped(read(few_entries), "out of all proportion");
    let columns = format!("{GENERAL}2 2000000000 1\n1 1 4\n");
    assert_stopped(
        read_vectors_from(columns.as_bytes(), "b", 2),
        "out of all proportion",
    );
    let header = "Title\n1 1 1 1\nRSA 2000000000 2000000000 1 0\n(3I2) (3I2) (3E9.2)\n 1 2\n";
    assert_stopped(read(header), "check");
}

#[test]
fn endless_matrices_are_stopped() {
    let begun = format!("{SYMMETRIC}2 2 3\n1 1 4\n");
    let harwell_boeing = "Title\n1 1 1 1\nRSA 2 2 3 0\n(3I2) (3I2) (3E9.2)\n";
    for (start, unit, cause) in [
        ("", "\0", "longer than 1 MiB"),
        (&begun, "1", "longer than 1 MiB"),
        ("", "% a comment\n", "without entries"),
        (SYMMETRIC, "        \r", "without entries"),
        (TOY_FILE, "        \n", "without entries"),
        (&begun, "% a comment\n", "without entries"),
        (&begun, "1 1 0\n", "more entries"),
        (harwell_boeing, "        \n", "without entries"),
    ] {
        assert_stopped(MatrixFile::from_reader(bomb(start, unit), "A"), cause);
    }
}

#[test]
fn endless_vectors_are_stopped() {
    for (unit, cause) in [
        ("0 ", "longer than 1 MiB"),
        ("0\n", "vector is longer"),
        (&format!("{}\n", "0 ".repeat(100)), "vector is longer"),
        (&format!("{}0\n", " ".repeat(400)), "without entries"),
        ("a-heading-without-numbers\n", "without entries"),
    ] {
        assert_stopped(read_vectors_from(bomb("", unit), "b", 2), cause);
    }
    // The search for corruption that follows a refusal must end too.
    let unit = bzip2(vec![b'1'; 1 << 20]);
    assert_stopped(
        read_vectors_from(Endless { unit, position: 0 }, "b", 2),
        "longer than 1 MiB",
    );
}

#[test]
fn endless_bundles_are_stopped() {
    let huge = |path| *tar_header(path, 1 << 60).as_bytes();
    let mut long_name = tar_header("name", 1 << 60);
    long_name.set_entry_type(tar::EntryType::GNULongName);
    long_name.set_cksum();
    for (start, unit, cause) in [
        (&huge("toy/notes.txt")[..], &[0][..], "expands"),
        (&huge("toy/toy.mtx"), &[0], "expands"),
        (long_name.as_bytes(), b"x", "corrupt"),
        (&[], tar_header("empty", 0).as_bytes(), "members"),
    ] {
        assert_stopped(MatrixFile::from_reader(bomb(start, unit), "A"), cause);
    }
}

fn petsc(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// The start of a MAT-file, and then `words`.
fn matlab(words: &[u32]) -> Vec<u8> {
    let words = words.iter().flat_map(|word| word.to_le_bytes());
    sample_bytes("scipy/full.mat")
        .into_iter()
        .take(128)
        .chain(words)
        .collect()
}

/// The words up to the data of an array that is called `A` and claims 4 GB.
fn huge_array(class: u32, rows: u32, columns: u32) -> Vec<u32> {
    vec![
        14,
        !7,
        6,
        8,
        class,
        0,
        5,
        8,
        rows,
        columns,
        0x1_0001,
        b'A'.into(),
    ]
}

#[test]
fn binary_claims_are_not_allocated_for() {
    const HUGE: u32 = 2_000_000_000;
    let npy = |shape: &str| {
        let header = format!("{{'descr':'<f8','fortran_order':False,'shape':({shape})}}");
        [
            b"\x93NUMPY\x01\0",
            &[header.len() as u8, 0][..],
            header.as_bytes(),
        ]
        .concat()
    };
    for (file, cause) in [
        (npy("2000000000, 2000000000"), "memory"),
        (npy("99999999999,"), "limit"),
        (npy("5000, 5000"), "cut off"),
        (npy("2000000000, 0"), "proportion"),
        (b"\x93NUMPY\x02\0\xff\xff\xff\xff".into(), "too long"),
        (petsc(&[1_211_216, HUGE, HUGE, 1]), "proportion"),
        (petsc(&[1_211_216, HUGE, HUGE, !0]), "memory"),
        (petsc(&[1_211_216, 1, 1, HUGE, 1]), "add up"),
        (petsc(&[1_211_214, 20_000_000]), "cut off"),
        (
            matlab(&[huge_array(6, 20_000, 20_000), vec![9, 3_200_000_000]].concat()),
            "cut off",
        ),
        (matlab(&[14, !7, 6, !7]), "too long"),
        (b"\x28\xb5\x2f\xfd\0\xa8\x01\0\0".into(), "window"),
    ] {
        assert_stopped(read(file), cause);
    }
    let far_apart = "1 1 4\n2000000000 2000000000 3\n".as_bytes();
    assert_stopped(
        MatrixFile::from_reader_with(far_apart, "A", Some(Format::Triplets), true),
        "proportion",
    );
}

#[test]
fn endless_binary_files_are_stopped() {
    let cell = matlab(&huge_array(1, 1, 1));
    for (start, unit, cause) in [
        (sample_bytes("scipy/b.npy"), vec![0], "expands"),
        (b"PK\x03\x04".into(), vec![0], "expands"),
        (cell, vec![0], "expands"),
        (matlab(&[]), matlab(&[14, 0])[128..].into(), "arrays"),
        (petsc(&[1_211_218, 2_000_000_000]), vec![0], "expands"),
        (vec![], petsc(&[1_211_214, 1, 0, 0]), "arrays"),
    ] {
        assert_stopped(MatrixFile::from_reader(bomb(start, unit), "A"), cause);
    }
    for name in ["scipy/zeros.xz", "scipy/zeros.zst"] {
        let (unit, position) = (sample_bytes(name), 0);
        let zeros = MatrixFile::from_reader(Endless { unit, position }, "A");
        assert_stopped(zeros, "longer than 1 MiB");
    }
}

#[test]
fn endless_lists_are_stopped() {
    for (unit, cause) in [
        ("1 1 0\n9000 9000 1\n", "repeated"),
        ("a title\n", "without entries"),
    ] {
        let list = MatrixFile::from_reader_with(bomb("", unit), "A", Some(Format::Triplets), true);
        assert_stopped(list, cause);
    }
}

/// Runs the other tests here in a process with 1 GiB of address space.
#[cfg(target_os = "linux")]
#[test]
fn all_is_refused_within_a_memory_cap() {
    let script = r#"ulimit -v 1048576 && exec "$0" limits:: --skip memory_cap --test-threads 1"#;
    let output = std::process::Command::new("sh")
        .args(["-c", script])
        .arg(std::env::current_exe().unwrap())
        .env("RAYON_NUM_THREADS", "2")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains("7 passed"),
        "{output:?}"
    );
}
