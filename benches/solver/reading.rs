//! Reading a Matrix Market file, beside sprs's reader and a copy of the file's bytes.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use spgsolve::{io, sprs};

use crate::{
    measure::{copy, group, pool, thread_counts},
    systems::network,
};

pub fn run(criterion: &mut Criterion) {
    let mut file = Vec::new();
    io::write_matrix(&mut file, &network(300_000, |_, k| [1, 60, 3600][k])).unwrap();
    let mut group = group(criterion, "read".into());
    group
        .measurement_time(Duration::from_secs(2))
        .throughput(Throughput::Bytes(file.len() as u64));
    for threads in thread_counts() {
        let (pool, read) = (pool(threads), || {
            io::MatrixFile::from_reader(&*file, "memory").unwrap()
        });
        group.bench_function(format!("spgsolve/{threads}"), |bencher| {
            bencher.iter(|| pool.install(read))
        });
    }
    group.bench_function("sprs/1", |bencher| {
        bencher.iter(|| {
            let entries = sprs::io::read_matrix_market_from_bufread::<f64, u32, _>(&mut &*file);
            entries.unwrap().to_csr::<usize>()
        });
    });
    group.bench_function("copy/1", |bencher| copy(bencher, file.len(), 1));
}
