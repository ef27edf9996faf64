//! `cargo bench`: the mat-vec, one iteration, set-up, reading, whole solves, threads, and last a
//! comparison of the stepsize rules. `SPGSOLVE_MATRIX=FILE` adds your own matrix.
//!
//! The Cholesky factorisation is compared with faer's in `../faer/cholesky.rs`.

mod kernel;
mod measure;
mod reading;
mod rules;
mod solves;
mod systems;
mod threads;

use criterion::Criterion;

fn main() {
    let criterion = &mut Criterion::default().configure_from_args();
    let own = systems::users().unwrap_or_else(|error| {
        eprintln!("SPGSOLVE_MATRIX: {error}");
        std::process::exit(2)
    });
    for system in systems::for_kernels().iter().chain(&own) {
        kernel::run(criterion, system);
    }
    reading::run(criterion);
    for system in systems::for_solves().iter().chain(&own) {
        solves::run(criterion, system);
    }
    threads::run(criterion);
    let table = rules::run(criterion, systems::for_rules().iter().chain(&own));
    criterion.final_summary();
    print!("{table}");
}
