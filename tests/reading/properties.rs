//! Seeded properties of the readers and writers.

use std::collections::BTreeMap;
use std::fmt::Write as _;

use proptest::collection::vec;
use proptest::num::f64::{INFINITE, NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use spgsolve::io::{Columns, read_bounds_from, read_vectors_from, write_matrix, write_vectors};

use crate::*;

type Entry = (u32, u32, f64);
type SortKey = fn(&Entry) -> (u32, u32);

fn finite() -> impl Strategy<Value = f64> {
    prop_oneof![
        POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
        (-9..9).prop_map(f64::from)
    ]
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

/// The plain way to assemble, summing repeated entries in their order.
fn reference(shape: (usize, usize), entries: &[Entry], mirror: bool) -> CsrMatrix {
    let mut sums = BTreeMap::new();
    for &(i, j, value) in entries {
        let mirrored = (mirror && i != j).then_some((j, i));
        for position in mirrored.into_iter().chain([(i, j)]) {
            sums.entry(position)
                .and_modify(|sum| *sum += value)
                .or_insert(value);
        }
    }
    let starts = (0..=shape.0 as u32).scan(0, |count, row| {
        let start = *count;
        *count += sums.range((row, 0)..(row + 1, 0)).count();
        Some(start)
    });
    let indices = sums.keys().map(|&(_, j)| j).collect();
    CsrMatrix::new(
        shape,
        starts.collect(),
        indices,
        sums.values().copied().collect(),
    )
}

fn listing(banner: &str, n: usize, entries: &[Entry]) -> String {
    let mut text = format!("{banner}{n} {n} {}\n", entries.len());
    for (i, j, value) in entries {
        writeln!(text, "{} {} {value:e}", i + 1, j + 1).unwrap();
    }
    text
}

/// Checks a lower triangle under each banner, in each order that has its own way to CSR.
fn check_every_order(n: usize, lower: &[Entry], threads: usize) {
    let upper: Vec<_> = lower.iter().map(|&(i, j, value)| (j, i, value)).collect();
    let both = [lower, &upper].concat();
    let orders: [SortKey; 4] = [|_| (0, 0), |e| (e.0, 0), |e| (e.0, e.1), |e| (e.1, e.0)];
    for (banner, entries) in [
        (SYMMETRIC, lower),
        (SYMMETRIC, &upper),
        (GENERAL, lower),
        (GENERAL, &both),
    ] {
        for order in orders {
            let mut entries = entries.to_vec();
            entries.sort_by_key(order);
            let file = with_threads(threads, || read(listing(banner, n, &entries))).unwrap();
            assert!(file.matrix == reference((n, n), &entries, banner == SYMMETRIC));
        }
    }
}

#[test]
fn long_files_assemble_alike_on_any_number_of_threads() {
    let n = 20_000;
    let entry = |k: u32| {
        let i = k.wrapping_mul(2_654_435_761) % n;
        (i, i.saturating_sub(k % 5), 1.0 / f64::from(k + 1))
    };
    let lower: Vec<_> = (0..40_000).map(entry).collect();
    for threads in [1, 3] {
        check_every_order(n as usize, &lower, threads);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_order_gives_the_same_matrix(entries in vec((0..9_u32, 0..9_u32, -9.0..9.0), 0..40)) {
        let lower: Vec<_> = entries.iter().map(|&(i, j, v)| (i.max(j), i.min(j), v)).collect();
        check_every_order(9, &lower, 2);
    }

    #[test]
    fn indices_of_any_length_are_read(digits in 0..31_u32, index in 1..=i32::MAX as u32) {
        let index = (index >> digits).max(1);
        let entry = |size: u32| read(format!("{GENERAL}1 {size} 1\n1 {index} 4\n{PADDING}"));
        assert_refused(entry(index - 1), Some(3), "out of the range");
        match entry(index) {
            Ok(file) => prop_assert_eq!(file.matrix.indices(), [index - 1]),
            error => assert_refused(error, None, "out of all proportion"),
        }
    }

    #[test]
    fn the_fast_and_the_tolerant_path_agree(
        line in "[ \t]?[0-3]{1,2}[ \t.]{1,2}[0-3]{0,2}[ \t]{0,2}[-+]?[0-9]{0,10}[.,eD -]?[0-9]{0,2}[ \r]?"
    ) {
        // A form feed is a blank that only the tolerant path knows.
        let entry = |start| read(format!("{GENERAL}30 30 1\n{start}{line}\n{PADDING}"));
        let outcome = |start| entry(start).map(|file| (bits(file.matrix.data()), file.matrix));
        prop_assert_eq!(outcome(""), outcome("\x0c"));
    }

    #[test]
    fn matrices_read_back_to_the_same_bits(
        entries in proptest::collection::btree_map((0..8_u32, 0..8_u32), finite(), 0..40),
        extra_columns in 0..2_usize,
        symmetric: bool,
    ) {
        let entries = entries.into_iter().map(|((i, j), value)| (i, j, value));
        let entries: Vec<_> = entries.filter(|&(i, j, _)| !symmetric || i >= j).collect();
        let matrix = reference((8, 8 + extra_columns), &entries, symmetric);
        for stored in [matrix.to_csc(), matrix.clone()] {
            let mut text = Vec::new();
            write_matrix(&mut text, &stored).unwrap();
            prop_assert!(!symmetric || extra_columns > 0 || text.starts_with(SYMMETRIC.as_bytes()));
            let back = read(text).unwrap().matrix;
            prop_assert_eq!(bits(back.data()), bits(matrix.data()));
            prop_assert_eq!(&back, &matrix);
        }
    }

    #[test]
    fn vectors_read_back_to_the_same_bits(mut values in vec(finite(), 5..50), rows in 1..5_usize) {
        values.truncate(values.len() / rows * rows);
        let mut text = Vec::new();
        write_vectors(&mut text, &Columns::new(rows, values.clone())).unwrap();
        let back = read_vectors_from(&text[..], "x", rows).unwrap();
        prop_assert_eq!(bits(back.values()), bits(&values));
    }

    #[test]
    fn bounds_read_back_to_the_same_bits(values in vec(POSITIVE | NEGATIVE | INFINITE | NORMAL, 1..9)) {
        let mut text = Vec::new();
        write_vectors(&mut text, &Columns::new(values.len(), values.clone())).unwrap();
        let back = read_bounds_from(&text[..], "lower", values.len()).unwrap();
        prop_assert_eq!(bits(&back), bits(&values));
    }
}
