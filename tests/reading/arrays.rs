//! The binary files of MATLAB, NumPy, SciPy and PETSc, as `scipy/write.py` and `petsc/write.c` wrote them.

use spgsolve::io::{Columns, read_bounds, read_vectors, read_vectors_from, write_vectors_npy};

use crate::*;

const A: [[f64; 4]; 4] = [
    [4.0, 1.0, 0.0, 0.0],
    [2.0, 5.0, 0.0, -1.0],
    [0.0, 0.0, 6.0, 0.0],
    [0.0, -3.0, 0.0, 7.5],
];
const B: [f64; 4] = [1.0, -2.0, 3.0, 4.0];
const TWO_COLUMNS: [f64; 8] = [1.0, -2.0, 3.0, 4.0, 10.0, -20.0, 30.0, 40.0];

/// Each file with a matrix, and the b that it holds.
const SYSTEMS: [(&str, &[f64]); 22] = [
    ("scipy/csr.npz", &[]),
    ("scipy/csc.npz", &[]),
    ("scipy/coo.npz", &[]),
    ("scipy/dia.npz", &[]),
    ("scipy/bsr.npz", &[]),
    ("scipy/dia_by_columns.npz", &[]),
    ("scipy/bsr_by_columns.npz", &[]),
    ("scipy/stored.npz", &[]),
    ("scipy/named.npz", &B),
    ("scipy/csr_and_b.npz", &B),
    ("scipy/material.mat", &B),
    ("scipy/mass.mat", &[]),
    ("scipy/by_rows.npy", &[]),
    ("scipy/by_columns.npy", &[]),
    ("scipy/alone.mat", &[]),
    ("scipy/system.mat", &B),
    ("scipy/full.mat", &TWO_COLUMNS),
    ("scipy/problem.mat", &B),
    ("petsc/system32.bin", &B),
    ("petsc/system64.bin", &B),
    ("petsc/dense32.bin", &[]),
    ("petsc/dense64.bin", &[]),
];

fn open(name: &str) -> Result<MatrixFile, ReadError> {
    MatrixFile::open(sample(name))
}

fn vectors(name: &str) -> Result<Vec<f64>, ReadError> {
    read_vectors(sample(name), 4).map(Columns::into_values)
}

#[test]
fn each_file_gives_its_matrix_and_its_b() {
    for (name, b) in SYSTEMS {
        let bytes = sample_bytes(name);
        for file in [read(&bytes), read(gzip(&bytes))] {
            let file = file.unwrap_or_else(|error| panic!("{name}: {error}"));
            assert_eq!(dense(&file.matrix), A, "{name}");
            assert_eq!(file.rhs.map_or(vec![], Columns::into_values), b, "{name}");
        }
    }
}

#[test]
fn vectors_are_read_in_any_type_and_layout() {
    for name in [
        "scipy/b.npy",
        "scipy/integers.npy",
        "scipy/version3.npy",
        "scipy/named.npz",
        "scipy/problem.mat",
        "petsc/system64.bin",
    ] {
        assert_eq!(vectors(name), Ok(B.into()), "{name}");
    }
    assert_eq!(vectors("scipy/two_columns.npy").unwrap(), TWO_COLUMNS);
    let bounds = read_bounds(sample("scipy/bounds.npy"), 4).unwrap();
    assert_eq!(bounds, [0.0, f64::INFINITY, 1.0, 2.0]);
    assert_refused(vectors("scipy/bounds.npy"), None, "row 2 and column 1");
    assert_refused(read_vectors(sample("scipy/b.npy"), 5), None, "length 4");
    assert_refused(vectors("scipy/csr.npz"), None, "no vector");
}

#[test]
fn several_candidates_are_listed_and_one_can_be_chosen() {
    let matrices = "`K` (4 × 4) or `M` (4 × 4); choose by putting a name after the file's";
    assert_refused(open("scipy/several.mat"), None, matrices);
    assert_refused(
        open("scipy/several.mat:K"),
        None,
        "b could be `u` (1 × 4) or `v`",
    );
    assert_refused(vectors("scipy/several.mat"), None, "`FILE:u`");
    assert_refused(
        open("scipy/several.mat:Z"),
        None,
        "no array is called `Z`; there is `K`",
    );
    assert_refused(
        open("petsc/two_vectors32.bin"),
        None,
        "`2` (4 × 1) or `3` (4 × 1)",
    );
    assert_refused(open("petsc/script.m:A"), None, "leave out `:A`");

    let matrix = |name| dense(&io::read_matrix(sample(name)).unwrap());
    assert_eq!(matrix("scipy/several.mat:K"), A);
    assert_eq!(
        matrix("scipy/several.mat:M"),
        A.map(|row| row.map(|a| 2.0 * a))
    );
    assert_eq!(matrix("petsc/two_vectors64.bin"), A);
    for name in ["scipy/several.mat:v", "petsc/two_vectors64.bin:3"] {
        assert_eq!(vectors(name).unwrap(), B.map(|b| 2.0 * b));
    }
    assert_eq!(
        vectors("scipy/problem.mat:Problem.aux.coord").unwrap(),
        TWO_COLUMNS
    );
    assert!(open("scipy/missing.mat:K").unwrap_err().is_io());
}

#[test]
fn a_sparse_array_does_not_displace_a_likelier_one() {
    let both = "A could be `A` (4 × 4) or `M` (4 × 4)";
    assert_refused(open("scipy/preconditioned.mat"), None, both);
    assert_eq!(
        dense(&open("scipy/preconditioned.mat:A").unwrap().matrix),
        A
    );
    assert_refused(open("scipy/pickled_and_full.npz"), None, "A could be `A`");
}

#[test]
fn notes_name_the_array_that_was_taken() {
    let file = read(sample_bytes("scipy/system.mat")).unwrap();
    assert_eq!(
        file.notes,
        ["A.mtx: `A` (4 × 4) was taken as A; the file also holds `b` (1 × 4), `x` (1 × 4)"]
    );
    assert!(file.rhs.unwrap().notes()[0].starts_with("A.mtx: `b` (1 × 4) was taken as b"));
    let (_, notes) = io::read_bounds_with_notes(sample("scipy/csr_and_b.npz"), 4).unwrap();
    assert!(notes[0].contains("`b` (4 × 1) was taken"));
    for name in ["scipy/csr.npz", "scipy/system.mat:A", "petsc/system32.bin"] {
        assert!(open(name).unwrap().notes.is_empty(), "{name}");
    }
}

#[test]
fn row_lengths_overrule_only_a_saturated_count() {
    let with_count = |count: i32| {
        let mut bytes = sample_bytes("petsc/system32.bin");
        bytes[12..16].copy_from_slice(&count.to_be_bytes());
        read(bytes)
    };
    let file = with_count(i32::MAX).unwrap();
    assert_eq!(dense(&file.matrix), A);
    assert_eq!(file.rhs.unwrap().values(), B);
    assert_refused(with_count(i32::MAX - 1), None, "do not add up");
}

#[test]
fn what_is_not_read_is_refused_with_its_remedy() {
    assert_refused(open("scipy/complex.mat"), None, "complex");
    assert_refused(vectors("scipy/complex.npy"), None, "complex");
    assert_refused(open("scipy/pickled.npz"), None, "save_npz");
    let hdf5 = format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file, HDF5 schema 1.00");
    assert_refused(read(hdf5), None, "'-v7')");

    // A complex vector is twice as long as its header says.
    let system = sample_bytes("petsc/system32.bin");
    let doubled = [&system[..], &system[system.len() - 32..]].concat();
    assert_refused(read(doubled), None, "other scalars");

    let mut zip = sample_bytes("scipy/named.npz");
    while let Some(at) = zip.windows(4).position(|name| name == b".npy") {
        zip[at..at + 4].copy_from_slice(b".mtx");
    }
    assert_refused(read(zip), None, "unpack");
}

/// MATLAB on a big-endian machine, with whole values in bytes and room for one more entry.
#[test]
fn a_mat_file_may_be_big_endian_narrow_and_roomy() {
    let words: [u32; 26] = [
        14,
        96,
        6,
        8,
        5,
        4,
        5,
        8,
        2,
        2,
        0x1_0001,
        0x4100_0000, // flags, sizes and name
        5,
        16,
        0,
        1,
        1,
        99,
        5,
        12,
        0,
        2,
        3,
        0, // rows, and the starts of the columns
        0x3_0002,
        0x0401_0300,
    ];
    let mut file = format!("{:124}\x01\0MI", "any text").into_bytes();
    file.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    assert_eq!(read_dense(file), [[4.0, 0.0], [1.0, 3.0]]);
}

#[test]
fn a_cut_off_file_never_gives_another_matrix() {
    for (name, _) in SYSTEMS {
        let bytes = sample_bytes(name);
        assert!(read(&bytes[..bytes.len() - 9]).is_err(), "{name}");
        for file in (0..bytes.len()).filter_map(|len| read(&bytes[..len]).ok()) {
            assert_eq!(dense(&file.matrix), A, "{name}");
        }
    }
}

#[test]
fn checksums_are_verified() {
    for name in ["scipy/stored.npz", "scipy/csr.npz", "scipy/problem.mat"] {
        let bytes = sample_bytes(name);
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 2;
            if let Ok(file) = read(damaged) {
                assert_eq!(dense(&file.matrix), A, "{name}, byte {at}");
            }
        }
    }
}

#[test]
fn npy_is_written_as_numpy_writes_it() {
    let written = |values: &[f64]| {
        let mut file = Vec::new();
        write_vectors_npy(&mut file, &Columns::new(4, values.into())).unwrap();
        file
    };
    assert_eq!(written(&B), sample_bytes("scipy/b.npy"));
    let back = read_vectors_from(&written(&TWO_COLUMNS)[..], "x", 4).unwrap();
    assert_eq!(back.values(), TWO_COLUMNS);
}
