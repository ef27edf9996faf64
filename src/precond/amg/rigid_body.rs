//! The nodes of an elastic body, and the rigid rotations that their coordinates give.

use crate::{
    kernel::{Engine, Groups, collected},
    system::{
        ScaledMatrix, Table,
        nodes::{Fields, Layout},
    },
};

pub(super) struct RigidBody<'a> {
    a: ScaledMatrix<'a>,
    coordinates: &'a Table,
    /// A point near the body. Turning about one far away would lose digits.
    centre: [f64; 3],
    /// The unknowns of a node, and how the given order stores them.
    size: usize,
    layout: Layout,
}

impl<'a> RigidBody<'a> {
    pub fn new(a: ScaledMatrix<'a>, coordinates: &'a Table) -> Self {
        let comm = a.rows.comm();
        let size = a.rows.total() * coordinates.count / comm.total(coordinates.values.len());
        let first = |axis: usize| coordinates.values.get(axis).copied().unwrap_or(f64::MIN);
        let is_apart = Layout::of(a.given) == Layout::Apart(size);
        let layout = if is_apart {
            Layout::Apart(size)
        } else {
            Layout::Interleaved(size)
        };
        Self {
            a,
            coordinates,
            centre: comm.max([0, 1, 2].map(first)),
            size,
            layout,
        }
    }

    pub fn displacements(&self) -> usize {
        self.size.min(3)
    }

    /// The given node and the field of unknown `i`.
    #[inline]
    fn place(&self, i: usize) -> (usize, usize) {
        self.layout
            .place(self.a.order.row_at(i), self.a.rows.count())
    }

    pub fn fields(&self, engine: &mut Engine) -> Fields {
        let n = self.a.rows.count();
        // The nodes are numbered as the loops meet them.
        let (mut numbers, mut count) = (collected(n / self.size, |_| Groups::NONE), 0);
        let of = collected(n, |i| {
            let number = &mut numbers[self.place(i).0];
            if *number == Groups::NONE {
                (*number, count) = (count, count + 1);
            }
            *number
        });
        Fields {
            nodes: Groups::new(engine, of, n / self.size),
            of: engine.collect(n, 0, |i| self.place(i).1 as u8),
            count: self.size,
        }
    }

    /// The pairs of axes in whose plane it can turn.
    pub fn planes(&self) -> impl Iterator<Item = [usize; 2]> {
        [[0, 1], [1, 2], [2, 0]]
            .into_iter()
            .take(if self.size == 2 { 1 } else { 3 })
    }

    /// Unknown `i` in a turn about the pivot. A missing third coordinate is zero.
    #[inline]
    pub fn rotation(&self, [from, to]: [usize; 2], i: usize) -> f64 {
        let (Table { values, count }, (node, field)) = (self.coordinates, self.place(i));
        let position = |axis: usize| {
            if axis < *count {
                values[node * count + axis] - self.centre[axis]
            } else {
                0.0
            }
        };
        match field {
            _ if field == from => -position(to),
            _ if field == to => position(from),
            // The rotations about x, y and z follow the displacements.
            _ => f64::from(field == 6 - from - to),
        }
    }
}
