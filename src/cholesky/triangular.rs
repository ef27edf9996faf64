//! The triangular solves with L and Lᵀ, on vectors in the order of the factor.

use std::sync::Arc;

use super::{
    entry::Entry,
    solve_schedule::{SHARED_ROWS, SolveSchedule, TopStep},
    substitution::{Panels, Substitution, VectorWindow},
    symbolic::Symbolic,
};
use crate::kernel::{Buffer, Engine, zeroed_buffer};

pub(super) struct LowerFactor {
    pub symbolic: Arc<Symbolic>,
    pub values: Buffer<f64>,
    scratch: Buffer<f64>,
}

impl LowerFactor {
    pub fn new(symbolic: Arc<Symbolic>, values: Buffer<f64>) -> Self {
        Self {
            scratch: zeroed_buffer(symbolic.solve_schedule().scratch_len),
            symbolic,
            values,
        }
    }

    /// L⁻ᵀeⱼ for j = `column`, which is a multiple of that pivot's direction.
    pub fn direction(&mut self, engine: &mut Engine, column: usize) -> Buffer<f64> {
        let mut direction = zeroed_buffer(self.symbolic.unknowns.len());
        direction[column] = 1.0;
        self.solve_transposed(engine, &mut direction);
        direction
    }

    pub fn panels(&self) -> Panels<'_> {
        Panels(&self.symbolic, &self.values)
    }

    /// z ← L⁻¹z.
    pub fn solve(&mut self, engine: &mut Engine, z: &mut [f64]) {
        Panels(&self.symbolic, &self.values).solve(engine, z, &mut self.scratch);
    }

    /// z ← L⁻ᵀz.
    pub fn solve_transposed(&mut self, engine: &mut Engine, z: &mut [f64]) {
        Panels(&self.symbolic, &self.values).solve_transposed(engine, z, &mut self.scratch);
    }
}

/// `scratch` has the length that the solve's schedule asks for.
impl Panels<'_> {
    /// z ← L⁻¹z.
    pub fn solve<T: Entry>(self, engine: &mut Engine, z: &mut [T], scratch: &mut [T]) {
        let (isa, schedule) = (engine.isa(), self.0.solve_schedule());
        let SolveSchedule {
            panels: runs,
            columns,
            top,
            places,
            ..
        } = schedule;
        let partial_sums = &mut scratch[..top.len() * runs.len()];
        engine.update_pieces((z, columns), partial_sums, |subtree, own, beyond| {
            beyond.fill(T::zeroed());
            let first = columns[subtree].start;
            let window = VectorWindow {
                first,
                own,
                places,
                beyond,
            };
            isa.run_tiles(Substitution::Forward(self, runs[subtree].clone(), window));
        });
        for sums in partial_sums.chunks(top.len().max(1)) {
            for (&column, &sum) in top.iter().zip(sums) {
                z[column as usize] = z[column as usize].plus(sum);
            }
        }
        for step in &schedule.top_steps {
            match step {
                TopStep::Serial(run) => {
                    let window = VectorWindow {
                        first: 0,
                        own: z,
                        places,
                        beyond: &mut [][..],
                    };
                    isa.run_tiles(Substitution::Forward(self, run.clone(), window));
                }
                TopStep::Shared(number) => self.share_forward(engine, *number, z, scratch),
            }
        }
    }

    /// z ← L⁻ᵀz.
    pub fn solve_transposed<T: Entry>(self, engine: &mut Engine, z: &mut [T], scratch: &mut [T]) {
        let (isa, schedule) = (engine.isa(), self.0.solve_schedule());
        let SolveSchedule {
            panels: runs,
            columns,
            top,
            places,
            ..
        } = schedule;
        for step in schedule.top_steps.iter().rev() {
            match step {
                TopStep::Serial(run) => {
                    let window = VectorWindow {
                        first: 0,
                        own: z,
                        places,
                        beyond: &[][..],
                    };
                    isa.run_tiles(Substitution::Backward(self, run.clone(), window));
                }
                TopStep::Shared(number) => self.share_backward(engine, *number, z, scratch),
            }
        }
        for (entry, &column) in scratch.iter_mut().zip(top) {
            *entry = z[column as usize];
        }
        let beyond = &*scratch;
        engine.update_pieces((z, columns), &mut [], |subtree, own, _| {
            let first = columns[subtree].start;
            let window = VectorWindow {
                first,
                own,
                places,
                beyond,
            };
            isa.run_tiles(Substitution::Backward(self, runs[subtree].clone(), window));
        });
    }

    /// The forward step of a large panel, whose rows the threads share.
    fn share_forward<T: Entry>(
        self,
        engine: &mut Engine,
        number: usize,
        z: &mut [T],
        scratch: &mut [T],
    ) {
        let (isa, panel) = (engine.isa(), self.get(number));
        let (own, terms) = (
            &mut z[panel.first_column..][..panel.width],
            &mut scratch[..panel.rows.len()],
        );
        isa.run_tiles(Substitution::Diagonal(panel, own));
        engine.update_chunks(
            (terms, SHARED_ROWS),
            panel.rows.len() * panel.width,
            |k, terms| {
                let rows = panel.with_rows(k * SHARED_ROWS, SHARED_ROWS);
                isa.run_tiles(Substitution::Product(rows, own, terms));
            },
        );
        for (&row, &term) in panel.rows.iter().zip(&*terms) {
            z[row as usize] = z[row as usize].minus(term);
        }
    }

    /// The backward step of a large panel. Each run of its rows has sums of its own, so the bits do
    /// not depend on the threads.
    fn share_backward<T: Entry>(
        self,
        engine: &mut Engine,
        number: usize,
        z: &mut [T],
        scratch: &mut [T],
    ) {
        let (isa, panel) = (engine.isa(), self.get(number));
        let sums = &mut scratch[..panel.rows.len().div_ceil(SHARED_ROWS) * panel.width];
        engine.update_chunks(
            (sums, panel.width),
            panel.rows.len() * panel.width,
            |k, sums| {
                let rows = panel.with_rows(k * SHARED_ROWS, SHARED_ROWS);
                isa.run_tiles(Substitution::ProductTransposed(rows, z, sums));
            },
        );
        let own = &mut z[panel.first_column..][..panel.width];
        for sums in sums.chunks(panel.width) {
            own.iter_mut()
                .zip(sums)
                .for_each(|(own, &sum)| *own = own.plus(sum));
        }
        isa.run_tiles(Substitution::DiagonalTransposed(panel, own));
    }
}
