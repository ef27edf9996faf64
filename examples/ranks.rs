//! Heat on a square plate, of which each rank assembles and solves its own rows.
//!
//!     cargo build --release --features mpi --example ranks
//!     mpirun -n 4 target/release/examples/ranks

use std::error::Error;

use spgsolve::{
    Matrix, Options, Solver,
    mpi::{self, Threading, traits::Communicator},
};

const SIDE: usize = 150;

fn main() -> Result<(), Box<dyn Error>> {
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI did not start")?;
    let world = universe.world();
    let first_row = |rank: i32| SIDE * SIDE * rank as usize / world.size() as usize;
    let rows = first_row(world.rank())..first_row(world.rank() + 1);

    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for i in rows.clone() {
        let (x, y) = (i % SIDE, i / SIDE);
        let stencil = [
            (y > 0).then(|| i - SIDE),
            (x > 0).then(|| i - 1),
            Some(i),
            (x + 1 < SIDE).then(|| i + 1),
            (y + 1 < SIDE).then(|| i + SIDE),
        ];
        for j in stencil.into_iter().flatten() {
            columns.push(j);
            values.push(if j == i { 4.0 } else { -1.0 });
        }
        starts.push(columns.len());
    }

    let a = Matrix::from_local_rows(&world, &starts, &columns, &values)?;
    let mut solver = Solver::new(a, &Options::new().method("atc1".parse()?))?;
    let mut x = vec![0.0; rows.len()];
    let report = solver.solve(&vec![1.0; rows.len()], &mut x)?;
    if world.rank() == 0 {
        println!("{} unknowns on {} ranks: {report}", report.n, report.ranks);
    }
    assert!(report.converged());
    Ok(())
}
