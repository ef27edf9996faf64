//! Compares every instruction set and thread count with a plain reference kernel.

use std::{
    collections::BTreeMap,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::atomic::{AtomicUsize, Ordering},
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{Csr, Isa};
use super::{
    sell::{GroupKind, Indexing},
    thread_pool::ThreadPool,
    *,
};

fn matrix(
    (rows, columns): (usize, usize),
    mut row: impl FnMut(usize, &mut Xoshiro256PlusPlus) -> Vec<usize>,
) -> Csr {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut matrix = Csr::with_capacity(columns, rows, 0);
    for i in 0..rows {
        let inside = row(i, &mut random).into_iter().filter(|&j| j < columns);
        let entries: BTreeMap<_, _> = inside
            .map(|j| (j, random.random_range(-1.0..1.0)))
            .collect();
        matrix.push_row(entries);
    }
    matrix
}

fn scattered(shape: (usize, usize), longest: usize) -> Csr {
    matrix(shape, |_, random| {
        let length = random.random_range(0..=longest);
        (0..length)
            .map(|_| random.random_range(0..shape.1))
            .collect()
    })
}

/// Matrices that between them reach every layout.
fn test_matrices() -> Vec<Csr> {
    let band = |i: usize| vec![i.wrapping_sub(70), i.wrapping_sub(1), i, i + 1, i + 70];
    let mut test_matrices = vec![
        matrix((5003, 5003), |i, _| band(i)),
        matrix((5003, 5003), |i, random| {
            band(i)
                .into_iter()
                .filter(|_| random.random_bool(0.8))
                .collect()
        }),
        matrix((3001, 3001), |i, _| {
            if i % 1000 == 7 {
                (0..3001).collect()
            } else {
                band(i)
            }
        }),
        matrix((3, 600_000), |i, _| (i..600_000).collect()),
        matrix((900, 20), |i, _| band(i)),
        matrix((300, 300), |_, _| (0..300).collect()),
        scattered((4000, 4000), 30),
        scattered((2000, 200_000), 12),
        scattered((9000, 1000), 4),
    ];
    for (size, columns) in [(2, 3000), (3, 3000), (3, 200_000), (6, 3000)] {
        let nodes = scattered((3000 / size, columns), 20);
        // Every hundredth node lacks an unknown.
        let node = |i: usize| (i + i / (100 * size)) / size % nodes.rows().count();
        test_matrices.push(matrix((3000, columns), |i, _| {
            nodes.rows().entries(node(i)).map(|(j, _)| j).collect()
        }));
    }
    let mut constant = matrix((5003, 5003), |i, _| band(i));
    constant.values.fill(-0.25);
    test_matrices.push(constant);
    for mut with_zeros in [
        matrix((1000, 1000), |i, _| band(i)),
        scattered((1000, 1000), 9),
    ] {
        with_zeros
            .values
            .iter_mut()
            .step_by(5)
            .for_each(|value| *value = 0.0);
        test_matrices.push(with_zeros);
    }
    test_matrices.extend((1..20).map(|n| scattered((n, n), 5)));
    test_matrices
}

fn random_vector(len: usize) -> Vector {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut x = Vector::zeros(len);
    x.fill_with(|| random.random_range(-1.0..1.0));
    x
}

/// A vector with a period of one slice, so that the slices of a constant stencil are still equal
/// after being scaled by it.
fn periodic(len: usize) -> Vector {
    let mut x = Vector::zeros(len);
    x.iter_mut()
        .enumerate()
        .for_each(|(i, x)| *x = 1.0 + (i % LANES) as f64);
    x
}

fn engine(kernel: Kernel, threads: usize, rows: CsrView<'_>) -> Engine {
    Engine::new(
        Isa::new(kernel).unwrap(),
        Some(threads),
        rows.count(),
        usize::MAX / 2,
    )
}

#[test]
fn every_instruction_set_matches_the_reference_and_gives_the_same_bits() {
    for matrix in test_matrices() {
        let rows = matrix.rows();
        let x = random_vector(rows.column_count);
        let (left, right) = (
            Vector::filled(rows.count(), 0.5),
            periodic(rows.column_count),
        );
        let is_square = rows.count() == rows.column_count;
        for (unit, precision) in [(false, 1e-13), (is_square, 1e-13), (is_square, 1e-7)] {
            let scaled = ScaledCsr {
                rows,
                left: &left,
                right: &right,
                unit_diagonal: unit,
            };
            let reference = |i: usize| {
                let stored = rows.entries(i).filter(|&(j, _)| !(unit && i == j));
                let terms = stored
                    .map(|(j, v)| 0.5 * v * right[j] * x[j])
                    .chain(unit.then(|| x[i]));
                terms.fold((0.0, 0.0), |(sum, size), t| (sum + t, size + f64::abs(t)))
            };
            let mut first = None;
            for (kernel, threads) in Kernel::available().flat_map(|k| [(k, 1), (k, 2), (k, 5)]) {
                let mut engine = engine(kernel, threads, rows);
                let double = Sell::new::<Double>(&mut engine, scaled);
                let packed = match (precision > 1e-10, threads) {
                    (false, _) => double,
                    (true, 1) => double.rounded(&mut engine),
                    (true, _) => Sell::new::<Single>(&mut engine, scaled),
                };
                let mut y = Vector::zeros(rows.count());
                let [squares] = engine.sweep(
                    Product::Of(&packed, &x),
                    [],
                    [(&mut y).into()],
                    |ax, [], [y]| {
                        *y = ax;
                        [ax * ax]
                    },
                );
                for (i, y) in y.iter().enumerate() {
                    let (sum, size) = reference(i);
                    assert!((y - sum).abs() <= precision * size, "row {i} on {kernel}");
                }
                let mut alone = vec![0.0; rows.count()];
                engine.multiply(&packed, &x, &mut alone);
                assert_eq!(alone, *y);
                let plain: f64 = y.iter().map(|y| y * y).sum();
                assert!((squares - plain).abs() <= 1e-12 * plain);
                assert!(y.padded()[y.len()..].iter().all(|&padding| padding == 0.0));

                let bits: Vec<_> = y.iter().chain([&squares]).map(|y| y.to_bits()).collect();
                let result = (bits, packed.work());
                assert!(
                    *first.get_or_insert(result.clone()) == result,
                    "{kernel}, {threads}"
                );
            }
        }
    }
}

#[test]
fn the_test_matrices_reach_every_layout() {
    let segments = test_matrices().into_iter().flat_map(|matrix| {
        let mut engine = engine(Kernel::Auto, 1, matrix.rows());
        let rows = matrix.rows();
        let [left, right] = [rows.count(), rows.column_count].map(|len| Vector::filled(len, 1.0));
        let scaled = ScaledCsr {
            rows,
            left: &left,
            right: &right,
            unit_diagonal: false,
        };
        Sell::new::<Double>(&mut engine, scaled).segments
    });
    let (patterns, blocks): (Vec<_>, Vec<_>) = segments.map(|s| (s.pattern, s.blocks)).unzip();
    for group in [
        GroupKind::Irregular,
        GroupKind::Regular,
        GroupKind::Repeated,
    ] {
        let mut tiles = patterns.iter().flat_map(|pattern| &pattern.tiles);
        assert!(tiles.any(|tile| tile.groups == [group; _]));
    }
    for indexing in [Indexing::Diagonals, Indexing::Narrow, Indexing::Wide] {
        let mut slices = patterns.iter().flat_map(|pattern| &pattern.slices);
        assert!(slices.any(|slice| slice.indexing == indexing && slice.width > 0));
    }
    for depth in [2, 3] {
        let mut tiles = patterns.iter().flat_map(|pattern| &pattern.tiles);
        assert!(tiles.any(|tile| tile.inode_slices.depth == depth));
    }
    assert!(patterns.iter().any(|pattern| !pattern.orders.is_empty()));
    assert!(patterns.iter().any(|pattern| !pattern.long_rows.is_empty()));
    assert!(
        patterns
            .iter()
            .zip(blocks)
            .any(|(pattern, blocks)| pattern.slices.len() > 500 && blocks.bytes() < 6400)
    );
}

#[test]
fn a_thread_pool_runs_each_part_once() {
    let mut thread_pool = ThreadPool::new(4);
    let counts: Vec<_> = (0..40).map(|_| AtomicUsize::new(0)).collect();
    for round in 0..20_000 {
        let parts = round * 7 % 41;
        thread_pool.run(parts, &|part| {
            _ = counts[part].fetch_add(1, Ordering::Relaxed)
        });
        for (part, count) in counts.iter().enumerate() {
            assert_eq!(count.swap(0, Ordering::Relaxed), usize::from(part < parts));
        }
    }
}

#[test]
fn a_panic_in_a_part_reaches_the_caller_and_the_pool_survives() {
    let mut thread_pool = ThreadPool::new(2);
    for failing in 0..4 {
        let job = |part| assert_ne!(part, failing);
        assert!(catch_unwind(AssertUnwindSafe(|| thread_pool.run(4, &job))).is_err());
        thread_pool.run(4, &|_| {});
    }
}

#[test]
fn buffers_of_any_size_start_as_zeros_and_never_overlap() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut live: Vec<(u64, Buffer<u64>)> = Vec::new();
    for stamp in 1..400 {
        let bits = random.random_range(8..20);
        let mut buffer = zeroed_buffer::<u64>(random.random_range(0..1 << bits));
        assert!(buffer.iter().all(|&word| word == 0));
        buffer.resize(buffer.len() + stamp as usize % 2 * 9000, 0);
        buffer.fill(stamp);
        live.push((stamp, buffer));
        while random.random_bool(0.5) && !live.is_empty() {
            let (stamp, buffer) = live.swap_remove(random.random_range(0..live.len()));
            let check = move || assert!(buffer.iter().all(|&word| word == stamp));
            std::thread::spawn(check).join().unwrap();
        }
    }
}
