//! Gives each rank its rows of a system that all know whole, so that all can check the solution.

use std::ops::Range;

use spgsolve::{
    Error, Matrix,
    mpi::{collective::SystemOperation, topology::SimpleCommunicator, traits::*},
};

use crate::common::*;

pub type Case = (&'static str, fn(&Job));

pub struct Job {
    pub world: SimpleCommunicator,
}

impl Job {
    pub fn new(world: SimpleCommunicator) -> Self {
        // A rank that fails an assertion must take the others with it.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            SimpleCommunicator::world().abort(101)
        }));
        Self { world }
    }

    pub fn say(&self, name: &str) {
        if self.world.rank() == 0 {
            println!("on {}: {name} ... ok", self.size());
        }
    }

    pub fn size(&self) -> usize {
        self.world.size() as usize
    }

    pub fn is_last(&self) -> bool {
        self.world.rank() + 1 == self.world.size()
    }

    /// Uneven runs of whole nodes. Of eight ranks, the first and one in the middle have none.
    pub fn rows(&self, n: usize) -> Range<usize> {
        let shares = match self.size() {
            8 => &[0, 2, 1, 3, 0, 2, 2, 1][..],
            size => &[3, 2, 4][..size],
        };
        let before =
            |rank: usize| n * shares[..rank].iter().sum::<usize>() / shares.iter().sum::<usize>();
        let start = |rank: usize| before(rank).next_multiple_of(6).min(n);
        start(self.world.rank() as usize)..start(self.world.rank() as usize + 1)
    }

    pub fn own<'v>(&self, whole: &'v [f64]) -> &'v [f64] {
        &whole[self.rows(whole.len())]
    }

    pub fn own_values<'m>(&self, a: &'m CsrMatrix) -> &'m [f64] {
        let rows = self.rows(a.rows());
        &a.data()[a.proper_indptr()[rows.start]..a.proper_indptr()[rows.end]]
    }

    pub fn matrix(&self, a: &CsrMatrix) -> Result<Matrix<'static>, Error> {
        let (rows, starts) = (self.rows(a.rows()), a.proper_indptr());
        let own: Vec<_> = starts[rows.start..=rows.end]
            .iter()
            .map(|start| start - starts[rows.start])
            .collect();
        let columns = &a.indices()[starts[rows.start]..starts[rows.end]];
        Matrix::from_local_rows(&self.world, &own, columns, self.own_values(a))?.try_into_owned()
    }

    pub fn solver(&self, a: &CsrMatrix, options: &Options) -> Result<Solver<'static>, Error> {
        Solver::new(self.matrix(a)?, options)
    }

    /// The whole x.
    pub fn run(&self, solver: &mut Solver<'_>, b: &[f64]) -> (Vec<f64>, Report) {
        let (mut own, mut whole) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        let report = solver
            .solve(self.own(b), &mut own[self.rows(b.len())])
            .unwrap();
        self.world
            .all_reduce_into(&own[..], &mut whole[..], SystemOperation::sum());
        (whole, report)
    }

    #[track_caller]
    pub fn assert_solves(&self, a: &CsrMatrix, b: &[f64], options: &Options) -> (Vec<f64>, Report) {
        let (x, report) = self.run(&mut self.solver(a, options).unwrap(), b);
        assert!(report.converged(), "{options:?}: {report}");
        assert!(relative_residual(a, b, &x) <= 1e-8, "{options:?}");
        assert_eq!(
            (report.n, report.nnz, report.ranks),
            (a.rows(), a.nnz(), self.size())
        );
        (x, report)
    }
}
