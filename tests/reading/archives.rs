//! Compressed files and SuiteSparse bundles.

use std::io::{self, Read};

use spgsolve::io::read_vectors_from;

use crate::*;

const TOY_B: &str = "%%MatrixMarket matrix array real general\n2 1\n6\n7\n";

fn tar(members: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, text) in members {
        let mut header = tar_header("unnamed", text.len() as u64);
        builder
            .append_data(&mut header, path, text.as_bytes())
            .unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn notes_name_the_members_that_were_taken() {
    let members = [
        ("toy/toy.mtx", TOY_FILE),
        ("toy/toy_M.mtx", TOY_FILE),
        ("toy/toy_b.mtx", TOY_B),
    ];
    let file = read(tar(&members)).unwrap();
    assert_eq!(file.notes, ["A.mtx: of its 3 files, toy/toy.mtx was taken"]);
    assert_eq!(
        file.rhs.unwrap().notes(),
        ["A.mtx: toy/toy_b.mtx was taken as b"]
    );
    assert!(read(tar(&members[..1])).unwrap().notes.is_empty());
}

#[test]
fn compressed_files_are_read_in_one_piece_or_several() {
    let (start, end) = TOY_FILE.split_at(55);
    assert_eq!(read_dense(gzip(TOY_FILE)), TOY);
    assert_eq!(read_dense(bzip2(TOY_FILE)), TOY);
    assert_eq!(read_dense([gzip(start), gzip(end)].concat()), TOY);
    assert_eq!(read_dense([bzip2(start), bzip2(end)].concat()), TOY);
    assert_eq!(read_dense([gzip(TOY_FILE), vec![0; 999]].concat()), TOY);
    assert_eq!(read_dense([bzip2(TOY_FILE), vec![0; 999]].concat()), TOY);
    assert_refused(read(gzip(gzip(TOY_FILE))), None, "unpack");
}

#[test]
fn xz_and_zstandard_are_read_whole_or_refused() {
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0ab";
    let zstandard = sample_bytes("scipy/toy.mtx.zst");
    assert_eq!(
        read_dense([&skippable[..], &zstandard, skippable].concat()),
        TOY
    );
    for file in [sample_bytes("scipy/toy.mtx.xz"), zstandard] {
        assert_eq!(read_dense(&file), TOY);
        assert_eq!(read_dense([&file[..], &[0; 512]].concat()), TOY);
        assert_refused(read(file.repeat(2)), Some(7), "more entries");
        for at in 6..file.len() {
            assert_refused(read(&file[..at]), None, "cut off");
            let mut damaged = file.clone();
            damaged[at] ^= 1;
            if let Ok(misread) = read(damaged) {
                assert_eq!(dense(&misread.matrix), TOY);
            }
        }
    }
}

#[test]
fn a_bundle_gives_its_main_matrix_and_right_hand_side() {
    let long = "long".repeat(40);
    let (long_a, long_b) = (format!("{long}/{long}.mtx"), format!("{long}/{long}_b.mtx"));
    for members in [
        &[("toy/toy_b.mtx", TOY_B), ("toy/toy.mtx", TOY_FILE)][..],
        &[
            ("toy/._toy.mtx", "attributes"),
            ("toy/other.mtx", "broken"),
            ("toy/toy_B.mtx", "a mass matrix"),
            ("toy/toy.mtx", TOY_FILE),
            ("toy/toy_b.mtx", TOY_B),
            ("toy/README.txt", "words"),
        ],
        &[("A.mtx", TOY_FILE), ("b.mtx", TOY_B)],
        &[(&long_a, TOY_FILE), (&long_b, TOY_B)],
    ] {
        for archive in [tar(members), gzip(tar(members)), bzip2(tar(members))] {
            let file = read(&archive).unwrap();
            assert_eq!(dense(&file.matrix), TOY);
            assert_eq!(file.rhs.unwrap().column(0), [6.0, 7.0]);
            let b = read_vectors_from(&archive[..], "toy.tar", 2).unwrap();
            assert_eq!(b.into_values(), [6.0, 7.0]);
        }
    }
}

#[test]
fn a_bundle_without_a_clear_matrix_is_refused() {
    assert_refused(read(tar(&[("toy/notes.txt", "")])), None, "no matrix");
    let rivals = tar(&[("K.mtx", TOY_FILE), ("M.mtx", TOY_FILE)]);
    assert_refused(read(rivals), None, "both K.mtx and M.mtx");
    let broken = tar(&[("toy/toy.mtx", "2 2 0\n")]);
    assert_refused(read(broken), Some(1), "A.mtx (toy/toy.mtx), line 1");
    let no_rhs = tar(&[("toy/toy.mtx", TOY_FILE)]);
    assert_refused(
        read_vectors_from(&no_rhs[..], "toy.tar", 2),
        None,
        "no vector",
    );
}

#[test]
fn every_cut_of_an_archive_is_refused() {
    let bundle = tar(&[("toy/toy.mtx", TOY_FILE), ("toy/toy_b.mtx", TOY_B)]);
    let cuts = |archive: &[u8], lengths: std::ops::Range<usize>| {
        for len in lengths {
            assert_refused(read(&archive[..len]), None, "cut off or corrupt");
        }
    };
    for archive in [
        gzip(TOY_FILE),
        bzip2(TOY_FILE),
        gzip(&bundle),
        bzip2(&bundle),
    ] {
        cuts(&archive, 4..archive.len());
    }
    cuts(&bundle, 512..4 * 512);
}

#[test]
fn corruption_is_named_and_not_the_nonsense_it_decodes_to() {
    let entries = (1..=5000).map(|i| format!("{i} {i} {}\n", i % 97));
    let archive = gzip(format!(
        "{GENERAL}5000 5000 5000\n{}",
        entries.collect::<String>()
    ));
    for position in (20..archive.len()).step_by(499) {
        let mut damaged = archive.clone();
        damaged[position] ^= 0x10;
        assert_refused(read(damaged), None, "cut off or corrupt");
    }
}

#[test]
fn corrupt_bzip2_is_never_misread() {
    let archive = bzip2(TOY_B);
    for position in 4..archive.len() {
        let mut damaged = archive.clone();
        damaged[position] ^= 0xff;
        match read(damaged) {
            // Some bytes belong to code tables that the block never uses.
            Ok(file) => assert_eq!(dense(&file.matrix), [[6.0], [7.0]]),
            refusal => assert_refused(refusal, None, "cut off or corrupt"),
        }
    }
}

#[test]
fn a_failing_disk_is_not_taken_for_a_corrupt_archive() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::InvalidData.into())
        }
    }
    let bundle = tar(&[("toy/toy.mtx", TOY_FILE)]);
    for bytes in [TOY_FILE.into(), gzip(TOY_FILE), gzip(&bundle), bundle] {
        let reader = bytes[..bytes.len() / 2].chain(Failing);
        assert!(MatrixFile::from_reader(reader, "A").unwrap_err().is_io());
    }
}

#[test]
fn a_fault_in_summing_b_names_its_member_and_its_place_there() {
    let row = "%%MatrixMarket matrix coordinate real general\n1 2 2\n1 2 1e308\n1 2 1e308\n";
    let refusal = read(tar(&[("m/m.mtx", TOY_FILE), ("m/m_b.mtx", row)])).unwrap_err();
    let message = refusal.to_string();
    assert!(
        message.contains("(m/m_b.mtx)") && message.contains("(1, 2)"),
        "{message}"
    );
}

#[test]
fn a_broken_b_stops_only_those_who_want_it() {
    for (b, line, cause) in [
        (
            format!("{ARRAY}2 1\n6\nNaN\n"),
            Some(4),
            "(toy/toy_b.mtx), line 4",
        ),
        (format!("{ARRAY}3 1\n6\n7\n8\n"), None, "length 3"),
        (TOY_B.replace("real", "complex"), Some(1), "complex"),
    ] {
        let archive = tar(&[("toy/toy_b.mtx", &b), ("toy/toy.mtx", TOY_FILE)]);
        assert_only_b_refused(gzip(archive), line, cause);
    }
}

/// An archive with the toy matrix under `a`, its b under `b`, and a decoy under each of `others`.
fn named(a: &str, b: &str, others: &[&str]) -> [Vec<u8>; 2] {
    let decoy = TOY_B.replace('6', "9");
    let mut members = vec![(a, TOY_FILE), (b, TOY_B)];
    members.extend(others.iter().map(|&path| (path, &*decoy)));
    let forwards = tar(&members);
    members.reverse();
    [forwards, tar(&members)]
}

#[test]
fn b_is_the_one_that_bears_the_name_of_the_matrix() {
    for (a, b, others) in [
        (
            "case1/case1_A.mtx",
            "case1/case1_b.mtx",
            &["case1/case1_x.mtx"][..],
        ),
        (
            "case1/case1_A.mtx",
            "case1/case1_A_b.mtx",
            &["case1/case1_b.mtx"],
        ),
        (
            "toy/toy.mtx",
            "toy/toy_b.mtx",
            &["toy/toy_A.mtx", "old/toy_b.mtx"],
        ),
        ("K.mtx", "K_b.mtx", &["M_b.mtx", "b.mtx"]),
        ("beam_K.mtx", "beam_b.mtx", &["be_b.mtx"]),
        ("beam.mtx", "beam_wind_b.mtx", &[]),
        ("matrix_A.mtx", "vector_b.mtx", &[]),
        ("toy/toy.mtx", "toy/b.mtx", &["toy/toy_coord.mtx"]),
        ("matrix/K.mtx", "loads/b.mtx", &[]),
    ] {
        for archive in named(a, b, others) {
            let file = read(archive).unwrap();
            assert_eq!(dense(&file.matrix), TOY, "{a}");
            assert_eq!(file.rhs.unwrap().column(0), [6.0, 7.0], "{a}");
        }
    }
}

#[test]
fn the_b_of_another_matrix_is_left_alone() {
    for (b, others) in [
        ("toy/other_b.mtx", &["toy/other.mtx"][..]),
        ("toy/toy_Zeros_b.mtx", &[]),
    ] {
        for archive in named("toy/toy.mtx", b, others) {
            assert_eq!(read(archive).unwrap().rhs, None, "{b}");
        }
    }
}

#[test]
fn a_b_of_doubtful_owner_is_refused() {
    for (a, b, others, cause) in [
        (
            "toy/toy.mtx",
            "toy/other_b.mtx",
            &[][..],
            "not named after toy/toy.mtx",
        ),
        ("K.mtx", "M_b.mtx", &[], "not named after K.mtx"),
        (
            "toy/toy.mtx",
            "toy/b.mtx",
            &["toy/A.mtx"],
            "not named after",
        ),
        ("K.mtx", "1/K_b.mtx", &["2/K_b.mtx"], "holds both"),
    ] {
        for archive in named(a, b, others) {
            assert_only_b_refused(archive, None, cause);
        }
    }
}

#[test]
fn only_so_many_strangers_are_read_while_the_matrix_is_unknown() {
    let paths: Vec<_> = (0..20).map(|i| format!("toy/other{i}_b.mtx")).collect();
    let paths: Vec<_> = paths.iter().map(String::as_str).collect();
    let [_, strangers_first] = named("toy/toy.mtx", "toy/toy_b.mtx", &paths);
    assert_eq!(
        read(strangers_first).unwrap().rhs.unwrap().column(0),
        [6.0, 7.0]
    );
    let [_, strangers_first] = named("K.mtx", "K_b.mtx", &paths);
    assert_only_b_refused(strangers_first, None, "over 16");
}
