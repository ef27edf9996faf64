//! Whether the solver's threads could be rayon's.
//!
//! A solve is modelled as 30 products with a block-diagonal matrix, one block for each thread. The
//! threads must meet after each product, as they do after each sweep. The kernel is always the same:
//!
//! - `own` runs it on the solver's threads.
//! - `rayon-each-solve` takes rayon's threads once, and has a spinning barrier between the products.
//! - `rayon-each-sweep` runs each product as a parallel loop of rayon's.

use std::{
    hint, iter,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use criterion::Criterion;
use rayon::prelude::*;
use spgsolve::{CsrMatrix, Operator, problems, sprs};

use crate::{
    kernel::packed,
    measure::{group, pool, thread_counts},
};

const SWEEPS: usize = 30;

pub fn run(criterion: &mut Criterion) {
    let Some(threads) = thread_counts().last().filter(|&threads| threads > 1) else {
        return;
    };
    let pool = pool(threads);
    for exponent in 4..=6 {
        let side = (10_usize.pow(exponent) / threads).isqrt();
        let block = || problems::diffusion_2d(side, 10.0, 1).unwrap();
        let n = side * side;
        // Each part is a product with one block.
        let parts = || {
            let part = |(mut a, x, mut y): (spgsolve::PackedMatrix, Vec<f64>, Vec<f64>)| {
                Mutex::new(move || a.apply(&x, &mut y))
            };
            let operands = iter::repeat_with(|| (packed(&block(), 1), vec![1.0; n], vec![0.0; n]));
            operands.map(part).take(threads).collect::<Vec<_>>()
        };
        let mut group = group(criterion, format!("threads/1e{exponent}"));
        group.bench_function("own", |bencher| {
            let identity = CsrMatrix::eye(threads);
            let mut a = packed(
                &sprs::kronecker_product(identity.view(), block().view()),
                threads,
            );
            let (x, mut y) = (vec![1.0; threads * n], vec![0.0; threads * n]);
            bencher.iter(|| (0..SWEEPS).for_each(|_| a.apply(&x, &mut y)));
        });
        group.bench_function("rayon-each-solve", |bencher| {
            let parts = parts();
            bencher.iter(|| {
                let arrivals = AtomicUsize::new(0);
                pool.broadcast(|context| {
                    let mut multiply = parts[context.index()].lock().unwrap();
                    for sweep in 1..=SWEEPS {
                        multiply();
                        arrivals.fetch_add(1, SeqCst);
                        while arrivals.load(SeqCst) < sweep * threads {
                            hint::spin_loop();
                        }
                    }
                });
            });
        });
        group.bench_function("rayon-each-sweep", |bencher| {
            let parts = parts();
            let sweep = |_| parts.par_iter().for_each(|part| part.lock().unwrap()());
            bencher.iter(|| pool.install(|| (0..SWEEPS).for_each(sweep)));
        });
    }
}
