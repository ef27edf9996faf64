//! The rigid-body modes of an elastic body, from the coordinates of its nodes.
//!
//! A rotation in the plane of the axes p and q moves the node at x by u_p = −x_q and u_q = x_p.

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
    /// The centre of the rotations. It lies near the body, because a distant one would lose digits.
    centre: [f64; 3],
    /// The number of unknowns of a node, and how they are arranged in the user's order.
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

    /// The node, in the user's numbering, and the field of unknown `i`.
    #[inline]
    fn place(&self, i: usize) -> (usize, usize) {
        self.layout
            .place(self.a.order.row_at(i), self.a.rows.count())
    }

    pub fn fields(&self, engine: &mut Engine) -> Fields {
        let n = self.a.rows.count();
        // The nodes are renumbered by their first appearance in the solver's order.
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

    /// The pairs of axes that span the planes of rotation.
    pub fn planes(&self) -> impl Iterator<Item = [usize; 2]> {
        [[0, 1], [1, 2], [2, 0]]
            .into_iter()
            .take(if self.size == 2 { 1 } else { 3 })
    }

    /// Entry `i` of the rotation in this plane. A missing third coordinate is zero.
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
            // A node's fields 3, 4 and 5 are its rotations about x, y and z.
            _ => f64::from(field == 6 - from - to),
        }
    }
}
