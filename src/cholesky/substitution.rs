//! Forward and back substitution with single panels. For panel J, with the rows I below it:
//!
//! ```text
//! forward:   z_J ← L_JJ⁻¹·z_J,    z_I ← z_I − L_IJ·z_J
//! backward:  z_J ← L_JJ⁻ᵀ·(z_J − L_IJᵀ·z_I)
//! ```

use std::{array, convert::identity, ops::Range};

use super::{entry::Entry, symbolic::Symbolic};
use crate::kernel::{
    dense::{BAND, TileTask, Tiles},
    prefetch,
};

/// How many entries of L ahead of the current row are prefetched.
const ENTRIES_AHEAD: usize = 512;

/// The pattern and the entries of L.
#[derive(Clone, Copy)]
pub(super) struct Panels<'a>(pub &'a Symbolic, pub &'a [f64]);

/// A panel's diagonal block, whose diagonal holds reciprocals, and some rows below it.
#[derive(Clone, Copy)]
pub(super) struct PanelView<'a> {
    pub first_column: usize,
    pub width: usize,
    square: &'a [f64],
    below: &'a [f64],
    pub rows: &'a [u32],
}

impl<'a> Panels<'a> {
    #[inline(always)]
    pub fn get(self, number: usize) -> PanelView<'a> {
        let (Self(symbolic, values), panel) = (self, self.0.panels[number]);
        let width = panel.width as usize;
        let (square, below) = values[symbolic.values(number..number + 1)].split_at(width * width);
        PanelView {
            first_column: panel.first_column as usize,
            width,
            square,
            below,
            rows: symbolic.rows(number),
        }
    }
}

impl PanelView<'_> {
    /// The same panel with at most `count` rows below its diagonal block, from row `first` on.
    pub fn with_rows(self, first: usize, count: usize) -> Self {
        Self {
            below: &self.below[first * self.width..],
            rows: &self.rows[first..self.rows.len().min(first + count)],
            ..self
        }
    }

    #[inline(always)]
    fn band<const R: usize>(&self, first: usize) -> [&[f64]; R] {
        let entries = &self.below[first * self.width..][..R * self.width];
        for line in (0..entries.len()).step_by(8) {
            prefetch(entries.as_ptr().wrapping_add(line + ENTRIES_AHEAD));
        }
        array::from_fn(|r| &entries[r * self.width..][..self.width])
    }

    /// `own` ← L_JJ⁻¹·`own`.
    #[inline(always)]
    fn solve<T: Entry>(&self, tiles: impl Tiles, own: &mut [T]) {
        for i in 0..self.width {
            let row = &self.square[i * self.width..][..=i];
            let [known] = T::products(tiles, [row], &own[..i]);
            own[i] = own[i].minus(known).times(row[i]);
        }
    }

    /// `own` ← L_JJ⁻ᵀ·`own`.
    #[inline(always)]
    fn solve_transposed<T: Entry>(&self, tiles: impl Tiles, own: &mut [T]) {
        for i in (0..self.width).rev() {
            let row = &self.square[i * self.width..][..=i];
            own[i] = own[i].times(row[i]);
            T::subtract(tiles, [row], [own[i]], &mut own[..i]);
        }
    }

    /// Calls `take(k, term)` with each entry k of L_IJ·`own`.
    #[inline(always)]
    fn multiply<T: Entry>(&self, tiles: impl Tiles, own: &[T], mut take: impl FnMut(usize, T)) {
        let whole = self.rows.len() / BAND * BAND;
        for k in (0..whole).step_by(BAND) {
            let terms = T::products::<BAND>(tiles, self.band(k), own);
            for (r, &term) in terms.iter().enumerate() {
                take(k + r, term);
            }
        }
        for k in whole..self.rows.len() {
            take(k, T::products::<1>(tiles, self.band(k), own)[0]);
        }
    }

    /// `own` ← `own` − L_IJᵀ·z_I, where `solved(row)` is an entry of z.
    #[inline(always)]
    fn subtract_transposed<T: Entry>(
        &self,
        tiles: impl Tiles,
        own: &mut [T],
        solved: impl Fn(u32) -> T,
    ) {
        let (bands, rest) = self.rows.as_chunks::<BAND>();
        for (k, &[a, b, c, d]) in bands.iter().enumerate() {
            let solved = [solved(a), solved(b), solved(c), solved(d)];
            T::subtract(tiles, self.band(BAND * k), solved, own);
        }
        for (k, &row) in (BAND * bands.len()..).zip(rest) {
            T::subtract(tiles, self.band(k), [solved(row)], own);
        }
    }

    /// The whole forward step of a panel of width `W`.
    #[inline(always)]
    fn forward<T: Entry, const W: usize>(&self, own: &mut [T], mut subtract: impl FnMut(u32, T)) {
        let (square, mut z) = (&self.square.as_chunks::<W>().0[..W], [T::zeroed(); W]);
        for i in 0..W {
            let rest = (0..i).fold(own[i], |rest, j| rest.minus(z[j].times(square[i][j])));
            z[i] = rest.times(square[i][i]);
        }
        own.copy_from_slice(&z);
        for (&row, entries) in self.rows.iter().zip(self.below.as_chunks::<W>().0) {
            prefetch(entries.as_ptr().wrapping_add(ENTRIES_AHEAD));
            let first = z[0].times(entries[0]);
            subtract(
                row,
                (1..W).fold(first, |sum, j| sum.plus(z[j].times(entries[j]))),
            );
        }
    }

    /// The whole backward step of a panel of width `W`.
    #[inline(always)]
    fn backward<T: Entry, const W: usize>(&self, own: &mut [T], solved: impl Fn(u32) -> T) {
        let square = &self.square.as_chunks::<W>().0[..W];
        let mut z: [T; W] = array::from_fn(|j| own[j]);
        // The panels come in descending order, so their rows do too.
        for (&row, entries) in self.rows.iter().zip(self.below.as_chunks::<W>().0).rev() {
            prefetch(entries.as_ptr().wrapping_sub(ENTRIES_AHEAD));
            let solved = solved(row);
            z = array::from_fn(|j| z[j].minus(solved.times(entries[j])));
        }
        for i in (0..W).rev() {
            z[i] = z[i].times(square[i][i]);
            for j in 0..i {
                z[j] = z[j].minus(z[i].times(square[i][j]));
            }
        }
        own.copy_from_slice(&z);
    }
}

/// Calls the unrolled `$method` of a narrow panel, and otherwise evaluates `$wide`.
macro_rules! by_width {
    ($panel:ident.$method:ident($($argument:expr),*), $wide:expr) => {
        by_width!($panel.$method, ($($argument),*), $wide, 1 2 3 4 5 6 7 8)
    };
    ($panel:ident.$method:ident, $arguments:tt, $wide:expr, $($width:literal)*) => {
        match $panel.width {
            $($width if const { $width <= T::NARROW } => $panel.$method::<T, $width> $arguments,)*
            _ => $wide,
        }
    };
}

/// The part of a vector that one subtree works on: its `own` entries from column `first` on, and
/// `beyond` them a separate entry, at its place, for each column above the subtrees.
pub(super) struct VectorWindow<'a, T, Beyond> {
    pub first: usize,
    pub own: &'a mut [T],
    pub places: &'a [u32],
    pub beyond: Beyond,
}

/// The pieces of work into which a triangular solve is divided.
pub(super) enum Substitution<'a, T> {
    Forward(Panels<'a>, Range<usize>, VectorWindow<'a, T, &'a mut [T]>),
    Backward(Panels<'a>, Range<usize>, VectorWindow<'a, T, &'a [T]>),
    /// z_J ← L_JJ⁻¹·z_J, and the same with the transpose.
    Diagonal(PanelView<'a>, &'a mut [T]),
    DiagonalTransposed(PanelView<'a>, &'a mut [T]),
    /// From z_J, writes L_IJ·z_J.
    Product(PanelView<'a>, &'a [T], &'a mut [T]),
    /// From all of z, writes −L_IJᵀ·z_I.
    ProductTransposed(PanelView<'a>, &'a [T], &'a mut [T]),
}

impl<T: Entry> TileTask for Substitution<'_, T> {
    #[inline(always)]
    fn run(self, tiles: impl Tiles) {
        match self {
            Self::Forward(panels, run, window) => forward(tiles, panels, run, window),
            Self::Backward(panels, run, window) => backward(tiles, panels, run, window),
            Self::Diagonal(panel, own) => panel.solve(tiles, own),
            Self::DiagonalTransposed(panel, own) => panel.solve_transposed(tiles, own),
            Self::Product(panel, own, terms) => {
                panel.multiply(tiles, own, |k, term| terms[k] = term)
            }
            Self::ProductTransposed(panel, z, sums) => {
                sums.fill(T::zeroed());
                panel.subtract_transposed(tiles, sums, |row| z[row as usize]);
            }
        }
    }
}

#[inline(always)]
fn forward<T: Entry>(
    tiles: impl Tiles,
    panels: Panels<'_>,
    run: Range<usize>,
    window: VectorWindow<'_, T, &mut [T]>,
) {
    for number in run {
        let panel = panels.get(number);
        let (own, later) =
            window.own[panel.first_column - window.first..].split_at_mut(panel.width);
        let end = panel.first_column + panel.width;
        let mut subtract = identity(
            #[inline(always)]
            |row: u32, term: T| {
                let entry = match later.get_mut(row as usize - end) {
                    Some(entry) => entry,
                    None => &mut window.beyond[window.places[row as usize] as usize],
                };
                *entry = entry.minus(term);
            },
        );
        by_width!(panel.forward(own, subtract), {
            panel.solve(tiles, own);
            panel.multiply(
                tiles,
                own,
                #[inline(always)]
                |k, term| subtract(panel.rows[k], term),
            );
        });
    }
}

#[inline(always)]
fn backward<T: Entry>(
    tiles: impl Tiles,
    panels: Panels<'_>,
    run: Range<usize>,
    window: VectorWindow<'_, T, &[T]>,
) {
    for number in run.rev() {
        let panel = panels.get(number);
        let (own, later) =
            window.own[panel.first_column - window.first..].split_at_mut(panel.width);
        let end = panel.first_column + panel.width;
        let solved = identity(
            #[inline(always)]
            |row: u32| match later.get(row as usize - end) {
                Some(&entry) => entry,
                None => window.beyond[window.places[row as usize] as usize],
            },
        );
        by_width!(panel.backward(own, solved), {
            panel.subtract_transposed(tiles, own, solved);
            panel.solve_transposed(tiles, own);
        });
    }
}
