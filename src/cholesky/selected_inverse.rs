//! The entries of Z = (LLᵀ)⁻¹ on the pattern of L, by Takahashi's recurrence.
//!
//! From the last panel to the first, for each panel J with the rows I below it:
//!
//! ```text
//! Y    = L_IJ·L_JJ⁻¹
//! Z_IJ = −Z_II·Y
//! Z_JJ = L_JJ⁻ᵀ·L_JJ⁻¹ − Yᵀ·Z_IJ
//! ```
//!
//! All of Z_II lies in the panels of J's ancestors. So threads first share the rows of each panel
//! near the root, and then take whole subtrees. Z is stored like L, with full diagonal blocks.
//!
//! Sources: Takahashi, Fagan and Chin, "Formation of a sparse bus impedance matrix and its
//! application to short circuit study", 8th PICA Conference (1973); Lin et al., "SelInv", ACM Trans.
//! Math. Software 37 (2011).

use std::ops::Range;

use super::{schedule::Schedule, substitution::Panels, symbolic::Symbolic};
use crate::kernel::{
    Buffer, Engine, Isa, ScratchPool, buffer, checkpoint, checkpoint_at,
    dense::{Strip, subtract_whole_product},
    scalar::dot,
    zeroed_buffer,
};

/// Z_II is gathered and multiplied this many rows at a time, whatever the number of threads.
const ROWS: usize = 64;
const JOBS_PER_THREAD: usize = 4;

pub(super) struct SelectedInverse<'a> {
    symbolic: &'a Symbolic,
    panel_of: Buffer<u32>,
    values: Buffer<f64>,
}

/// The finished panels of Z: runs of them, each with the offset of its first entry, ascending.
#[derive(Clone, Copy)]
struct Ancestors<'a> {
    symbolic: &'a Symbolic,
    panel_of: &'a [u32],
    own: (usize, &'a [f64]),
    above_subtrees: &'a [(usize, &'a [f64])],
}

/// The dense blocks of one panel.
struct PanelBlocks {
    /// L_JJ⁻ᵀ and its negative.
    inverse: [Buffer<f64>; 2],
    y_transposed: Buffer<f64>,
    z_transposed: Buffer<f64>,
}

/// The workspace of one band of rows.
struct BandScratch {
    gathered: Buffer<f64>,
    strips: Buffer<Strip>,
}

/// Calls its last argument for each band of a block with rows of this length, and that band's rows.
type ForEachBand<'a> =
    dyn FnMut(&mut [f64], usize, &(dyn Fn(Range<usize>, &mut [f64], &mut BandScratch) + Sync)) + 'a;

impl<'a> SelectedInverse<'a> {
    pub fn new(engine: &mut Engine, factor: Panels<'a>) -> Self {
        let (symbolic, isa, panel_of) = (factor.0, engine.isa(), factor.0.panel_of_columns());
        let mut values = zeroed_buffer(symbolic.value_count());
        let schedule = Schedule::new(symbolic, JOBS_PER_THREAD * engine.threads());
        let pool = ScratchPool::new(|| BandScratch {
            gathered: buffer(0),
            strips: buffer(0),
        });
        let ancestors = Ancestors {
            symbolic,
            panel_of: &panel_of,
            own: (0, &[]),
            above_subtrees: &[],
        };

        let (mut blocks, mut end) = (PanelBlocks::new(), symbolic.count());
        for subtree in schedule.subtrees.iter().rev().chain([&(0..0)]) {
            blocks.invert_run(
                isa,
                (factor, ancestors),
                subtree.end..end,
                (0, &mut values),
                &mut |block, len, body| {
                    checkpoint();
                    engine.map(bands(block, len).collect(), |(rows, band)| {
                        pool.lend(|scratch| body(rows, band, scratch))
                    });
                },
            );
            end = subtree.start;
        }

        let (mut above_subtrees, mut subtrees) = (Vec::new(), Vec::new());
        let (mut rest, mut done) = (&mut *values, 0);
        for panels in schedule
            .subtrees
            .iter()
            .chain([&(symbolic.count()..symbolic.count())])
        {
            let own = symbolic.values(panels.clone());
            let (above, from_own) = rest.split_at_mut(own.start - done);
            let (subtree, later) = from_own.split_at_mut(own.len());
            above_subtrees.push((done, &*above));
            subtrees.push((panels.clone(), (own.start, subtree)));
            (rest, done) = (later, own.end);
        }
        let ancestors = Ancestors {
            above_subtrees: &above_subtrees,
            ..ancestors
        };
        engine.map(subtrees, |(panels, values)| {
            pool.lend(|scratch| {
                PanelBlocks::new().invert_run(
                    isa,
                    (factor, ancestors),
                    panels,
                    values,
                    &mut |block, len, body| {
                        bands(block, len).for_each(|(rows, band)| body(rows, band, scratch));
                    },
                );
            });
        });
        Self {
            symbolic,
            panel_of,
            values,
        }
    }

    /// Entry (i, j) of Z, which must lie in the pattern of L or Lᵀ.
    pub fn get(&self, i: u32, j: u32) -> f64 {
        let (column, row) = (i.min(j), i.max(j));
        let number = self.panel_of[column as usize] as usize;
        let panel = self.symbolic.panels[number];
        let place = place_of(self.symbolic, number, row, 0);
        self.values[panel.first_value
            + place * panel.width as usize
            + (column - panel.first_column) as usize]
    }
}

fn bands(block: &mut [f64], row_len: usize) -> impl Iterator<Item = (Range<usize>, &mut [f64])> {
    let row_len = row_len.max(1);
    let firsts = (0..).step_by(ROWS);
    firsts
        .zip(block.chunks_mut(ROWS * row_len))
        .map(move |(first, band)| (first..first + band.len() / row_len, band))
}

/// The position of a `row` of L in a panel. It is no less than `guess`, and often equal to it.
#[inline]
fn place_of(symbolic: &Symbolic, number: usize, row: u32, guess: usize) -> usize {
    let panel = symbolic.panels[number];
    let (width, offset) = (panel.width as usize, (row - panel.first_column) as usize);
    if offset < width {
        return offset;
    }
    let guess = guess.max(width);
    match &symbolic.rows(number)[guess - width..] {
        [first, ..] if *first == row => guess,
        rest => guess + rest.partition_point(|&other| other < row),
    }
}

impl PanelBlocks {
    fn new() -> Self {
        Self {
            inverse: [buffer(0), buffer(0)],
            y_transposed: buffer(0),
            z_transposed: buffer(0),
        }
    }

    /// Computes these `panels` of Z, whose entries lie in `values` from the offset `first` on.
    fn invert_run(
        &mut self,
        isa: Isa,
        (factor, ancestors): (Panels<'_>, Ancestors<'_>),
        panels: Range<usize>,
        (first, values): (usize, &mut [f64]),
        for_each_band: &mut ForEachBand<'_>,
    ) {
        for number in panels.rev() {
            checkpoint_at(number);
            let range = factor.0.values(number..number + 1);
            let (own, later) = values[range.start - first..].split_at_mut(range.len());
            let ancestors = Ancestors {
                own: (range.end, later),
                ..ancestors
            };
            self.invert(
                isa,
                (number, &factor.1[range]),
                ancestors,
                own,
                for_each_band,
            );
        }
    }

    fn invert(
        &mut self,
        isa: Isa,
        (number, l): (usize, &[f64]),
        ancestors: Ancestors<'_>,
        z: &mut [f64],
        for_each_band: &mut ForEachBand<'_>,
    ) {
        let (width, rows) = (
            ancestors.symbolic.panels[number].width as usize,
            ancestors.symbolic.rows(number),
        );
        let (height, (l_jj, l_ij), (z_jj, z_ij)) = (
            rows.len(),
            l.split_at(width * width),
            z.split_at_mut(width * width),
        );
        let of = |rows: Range<usize>, len: usize| rows.start * len..rows.end * len;

        self.invert_triangle(isa, l_jj, width);
        let [inverse, negated] = self.inverse.each_ref().map(|block| &block[..width * width]);
        let y_transposed = cleared(&mut self.y_transposed, width * height);
        for_each_band(y_transposed, height, &|own, y, scratch| {
            subtract_whole_product(
                isa,
                [&negated[of(own, width)], l_ij],
                width,
                y,
                &mut scratch.strips,
            );
        });
        for_each_band(
            z_ij,
            width,
            &|own, z_ij, BandScratch { gathered, strips }| {
                gathered.resize(gathered.len().max(own.len() * height), 0.0);
                let z_ii = &mut gathered[..own.len() * height];
                ancestors.gather(rows, own, z_ii);
                subtract_whole_product(isa, [z_ii, y_transposed], height, z_ij, strips);
            },
        );
        let z_transposed = cleared(&mut self.z_transposed, width * height);
        for (i, row) in z_ij.chunks(width).enumerate() {
            (row.iter().enumerate()).for_each(|(j, &entry)| z_transposed[j * height + i] = entry);
        }
        for_each_band(z_jj, width, &|own, z_jj, BandScratch { strips, .. }| {
            subtract_whole_product(
                isa,
                [&negated[of(own.clone(), width)], inverse],
                width,
                z_jj,
                strips,
            );
            subtract_whole_product(
                isa,
                [&y_transposed[of(own, height)], z_transposed],
                height,
                z_jj,
                strips,
            );
        });
    }

    /// Row i of L_JJ⁻ᵀ solves L_JJ·x = eᵢ. The diagonal of `l_jj` holds reciprocals.
    fn invert_triangle(&mut self, isa: Isa, l_jj: &[f64], width: usize) {
        let [inverse, negated] = self
            .inverse
            .each_mut()
            .map(|block| cleared(block, width * width));
        isa.run(
            #[inline(always)]
            || {
                for (i, x) in inverse.chunks_mut(width).enumerate() {
                    x[i] = l_jj[i * width + i];
                    for (j, row) in l_jj.chunks(width).enumerate().skip(i + 1) {
                        x[j] = -dot(&row[i..j], &x[i..j]) * row[j];
                    }
                }
            },
        );
        (negated.iter_mut().zip(inverse)).for_each(|(negated, entry)| *negated = -*entry);
    }
}

fn cleared(block: &mut Buffer<f64>, len: usize) -> &mut [f64] {
    block.resize(block.len().max(len), 0.0);
    block[..len].fill(0.0);
    &mut block[..len]
}

impl Ancestors<'_> {
    /// The entries of Z from `offset` on, to the end of their panel at least.
    fn entries_from(&self, offset: usize) -> &[f64] {
        let (first, values) = match self.own {
            (first, own) if offset - first < own.len() => (first, own),
            _ => {
                self.above_subtrees[self.above_subtrees.partition_point(|run| run.0 <= offset) - 1]
            }
        };
        &values[offset - first..]
    }

    /// Copies the `band` of rows of Z_II, where I = `rows`, to the dense block `to`.
    fn gather(&self, rows: &[u32], band: Range<usize>, to: &mut [f64]) {
        let (height, mut start) = (rows.len(), 0);
        // Each turn takes the columns start..end of Z_II, which lie in one ancestor.
        while start < band.end {
            let number = self.panel_of[rows[start] as usize] as usize;
            let panel = self.symbolic.panels[number];
            let (width, values) = (panel.width as usize, self.entries_from(panel.first_value));
            let end = start
                + rows[start..]
                    .iter()
                    .take_while(|&&row| row < panel.first_column + panel.width)
                    .count();
            let column = |k: usize| (rows[k] - panel.first_column) as usize;
            let is_contiguous = column(end - 1) - column(start) == end - 1 - start;
            let mirrored = start.max(band.start)..end.min(band.end);
            let (last, mut guess) = (
                if mirrored.is_empty() {
                    band.end
                } else {
                    height
                },
                0,
            );
            for i in start.max(band.start)..last {
                let place = place_of(self.symbolic, number, rows[i], guess);
                let source = &values[place * width..][..width];
                guess = place + 1;
                if i < band.end {
                    let target = &mut to[(i - band.start) * height..][start..end];
                    if is_contiguous && target.len() > 8 {
                        target.copy_from_slice(&source[column(start)..][..end - start]);
                    } else {
                        (start..)
                            .zip(target)
                            .for_each(|(k, entry)| *entry = source[column(k)]);
                    }
                }
                if i >= end {
                    mirrored
                        .clone()
                        .for_each(|k| to[(k - band.start) * height + i] = source[column(k)]);
                }
            }
            start = end;
        }
    }
}
