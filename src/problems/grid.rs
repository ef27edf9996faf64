//! Assembles a nearest-neighbour stencil straight into CSR.

use super::ProblemError;
use crate::CsrMatrix;

/// The interior points of a cube in `D` dimensions.
pub(super) struct Grid<const D: usize> {
    side: usize,
    size: usize,
    strides: [usize; D],
}

impl<const D: usize> Grid<D> {
    pub(super) fn new(side: usize) -> Result<Self, ProblemError> {
        let size = side
            .checked_pow(D as u32)
            .filter(|&size| size < 1 << 31)
            .ok_or(ProblemError::TooLarge(side))?;
        let strides = std::array::from_fn(|axis| side.pow(axis as u32));
        Ok(Self {
            side,
            size,
            strides,
        })
    }

    /// The coordinates of each unknown, in order.
    pub(super) fn points(&self) -> impl Iterator<Item = [usize; D]> {
        (0..self.size).map(|index| self.strides.map(|stride| index / stride % self.side))
    }

    /// The matrix in which `coupling` joins each point to its neighbours.
    ///
    /// A point next to the boundary is joined to it by `coupling(point, point)`.
    pub(super) fn assemble(
        &self,
        coupling: impl Fn([usize; D], [usize; D]) -> f64,
    ) -> Result<CsrMatrix, ProblemError> {
        let most_entries = self.size.saturating_mul(2 * D + 1);
        let mut starts = self.reserve(self.size + 1)?;
        let mut columns = self.reserve(most_entries)?;
        let mut values = self.reserve(most_entries)?;
        starts.push(0);
        for (row, point) in self.points().enumerate() {
            let towards = |axis: usize, coordinate: usize| {
                let mut neighbour = point;
                neighbour[axis] = coordinate;
                coupling(point, neighbour)
            };
            let below: [f64; D] =
                std::array::from_fn(|axis| towards(axis, point[axis].saturating_sub(1)));
            let above: [f64; D] =
                std::array::from_fn(|axis| towards(axis, (point[axis] + 1).min(self.side - 1)));
            let mut push = |column: usize, value: f64| {
                columns.push(column as u32);
                values.push(value);
            };
            for axis in (0..D).rev().filter(|&axis| point[axis] > 0) {
                push(row - self.strides[axis], -below[axis]);
            }
            push(row, below.iter().chain(&above).sum());
            for axis in (0..D).filter(|&axis| point[axis] + 1 < self.side) {
                push(row + self.strides[axis], -above[axis]);
            }
            starts.push(columns.len());
        }
        Ok(CsrMatrix::new(
            (self.size, self.size),
            starts,
            columns,
            values,
        ))
    }

    fn reserve<T>(&self, capacity: usize) -> Result<Vec<T>, ProblemError> {
        let mut vector = Vec::new();
        vector
            .try_reserve_exact(capacity)
            .map_err(|_| ProblemError::TooLarge(self.side))?;
        Ok(vector)
    }
}
