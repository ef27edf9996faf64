//! Transposes the rows of a gathered slice into blocks, so that scaling and filtering them can use
//! vector instructions.

use std::array;

use super::{Buffer, Isa, LANES, ScaledCsr, buffer, scalar::is_zero};

/// The row in each lane and its number of entries, which is 0 for an empty lane.
#[derive(Clone, Copy)]
pub(super) struct LaneRows {
    pub rows: [usize; LANES],
    pub lengths: [usize; LANES],
}

pub(super) struct Staging {
    isa: Isa,
    columns: Buffer<[u32; LANES]>,
    values: Buffer<[f64; LANES]>,
    width: usize,
    /// Bounds on the staged columns. The upper one is a valid column of the source.
    pub extremes: (u32, u32),
}

impl Staging {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            columns: buffer(0),
            values: buffer(0),
            width: 0,
            extremes: (0, 0),
        }
    }

    #[inline(always)]
    pub fn columns(&self) -> &[[u32; LANES]] {
        &self.columns[..self.width]
    }

    #[inline(always)]
    pub fn values(&self) -> &[[f64; LANES]] {
        &self.values[..self.width]
    }

    /// Stages the scaled entries, without those that need not be stored, in as few blocks as
    /// possible.
    #[inline(never)]
    pub fn load_narrow(&mut self, source: &ScaledCsr<'_>, lanes: LaneRows) {
        self.isa.run(
            #[inline(always)]
            || {
                self.fetch(source, lanes);
                if source.unit_diagonal {
                    self.skip_diagonal(lanes);
                }
                let needed = self.scale(source, lanes);
                if needed < self.width {
                    self.close_gaps();
                    self.width = needed;
                }
            },
        );
    }

    /// Stages the scaled entries, and keeps each at its position in its row. Dropped entries become
    /// zeros, so that all rows of an i-node keep the same columns.
    #[inline(never)]
    pub fn load_whole(&mut self, source: &ScaledCsr<'_>, lanes: LaneRows) {
        self.isa.run(
            #[inline(always)]
            || {
                self.fetch(source, lanes);
                let diagonal: [u32; LANES] =
                    array::from_fn(|lane| source.implied(lanes.rows[lane]));
                for (columns, values) in self.columns.iter().zip(&mut self.values[..self.width]) {
                    *values = choose(&equal(columns, &diagonal), &[0.0; LANES], values);
                }
                self.scale(source, lanes);
            },
        );
    }

    #[inline(always)]
    fn fetch(&mut self, source: &ScaledCsr<'_>, LaneRows { rows, lengths }: LaneRows) {
        let a = source.rows;
        let (mut longest, mut width) = (0, 0);
        for (&row, &length) in rows.iter().zip(&lengths) {
            (longest, width) = if length > width {
                (row, length)
            } else {
                (longest, width)
            };
        }
        self.width = width;
        if width == 0 {
            return;
        } else if width > self.columns.len() {
            self.columns.resize(width, [0; LANES]);
            self.values.resize(width, [0.0; LANES]);
        }
        let (columns, values) = (&mut self.columns[..width], &mut self.values[..width]);
        // The padding reads a column that the slice reads anyway.
        columns.fill([a.columns[a.starts[longest]]; LANES]);
        values.fill([0.0; LANES]);
        for lane in (0..LANES).filter(|&lane| lengths[lane] > 0) {
            let entries = a.starts[rows[lane]]..a.starts[rows[lane]] + lengths[lane];
            let own = a.columns[entries.clone()].iter().zip(&a.values[entries]);
            for ((columns, values), (&j, &value)) in columns.iter_mut().zip(&mut *values).zip(own) {
                (columns[lane], values[lane]) = (j, value);
            }
        }
    }

    /// Removes each lane's diagonal entry, by moving the later entries one place forward.
    #[inline(always)]
    fn skip_diagonal(&mut self, LaneRows { rows, .. }: LaneRows) {
        let Some(last) = self.width.checked_sub(1) else {
            return;
        };
        let (columns, values) = (&mut self.columns[..=last], &mut self.values[..=last]);
        let diagonal: [u32; LANES] = array::from_fn(|lane| rows[lane] as u32);
        let mut is_behind = [0; LANES];
        for k in 0..=last {
            let is_here = equal(&columns[k], &diagonal);
            is_behind = array::from_fn(|lane| is_behind[lane] | is_here[lane]);
            let (own, next) = (columns[k], columns[last.min(k + 1)]);
            columns[k] =
                array::from_fn(|lane| next[lane] & is_behind[lane] | own[lane] & !is_behind[lane]);
            values[k] = choose(
                &is_behind,
                values.get(k + 1).unwrap_or(&[0.0; LANES]),
                &values[k],
            );
        }
        self.width -= usize::from(is_zero(&values[last]));
    }

    /// Scales the entries, and zeroes those that are dropped. Returns the most entries that any
    /// lane keeps.
    #[inline(always)]
    fn scale(&mut self, source: &ScaledCsr<'_>, LaneRows { rows, .. }: LaneRows) -> usize {
        let (left, right, least) = (source.left.padded(), &**source.right, source.least());
        let columns = &self.columns[..self.width];
        let extremes = |(least, most): (u32, u32), &j: &u32| (least.min(j), most.max(j));
        let (lowest, highest) = columns.as_flattened().iter().fold((u32::MAX, 0), extremes);
        assert!(columns.is_empty() || (highest as usize) < right.len());
        self.extremes = (lowest.min(highest), highest);
        let left: [f64; LANES] = array::from_fn(|lane| left[rows[lane]]);
        let mut kept = [0_u64; LANES];
        for (columns, values) in columns.iter().zip(&mut *self.values) {
            // SAFETY: the highest of the columns was checked.
            let factors: [f64; LANES] =
                array::from_fn(|lane| unsafe { *right.get_unchecked(columns[lane] as usize) });
            let mut scaled = *values;
            for lane in 0..LANES {
                let product = scaled[lane] * (left[lane] * factors[lane]);
                let is_dropped = (scaled[lane] == 0.0) | (product.abs() < least);
                scaled[lane] = if is_dropped { 0.0 } else { product };
                kept[lane] += u64::from(!is_dropped);
            }
            *values = scaled;
        }
        kept.into_iter().fold(0, u64::max) as usize
    }

    /// Moves each lane's entries in front of its zeros.
    #[inline(never)]
    fn close_gaps(&mut self) {
        let (columns, values) = (
            &mut self.columns[..self.width],
            &mut self.values[..self.width],
        );
        for lane in 0..LANES {
            let mut kept = 0;
            for k in 0..columns.len() {
                let value = std::mem::take(&mut values[k][lane]);
                (columns[kept][lane], values[kept][lane]) = (columns[k][lane], value);
                kept += usize::from(value != 0.0);
            }
        }
    }
}

/// A mask with all bits set in each lane where the two arrays agree.
#[inline(always)]
fn equal(these: &[u32; LANES], those: &[u32; LANES]) -> [u32; LANES] {
    array::from_fn(|lane| u32::from(these[lane] == those[lane]).wrapping_neg())
}

#[inline(always)]
fn choose(mask: &[u32; LANES], if_set: &[f64; LANES], otherwise: &[f64; LANES]) -> [f64; LANES] {
    array::from_fn(|lane| {
        let mask = mask[lane] as i32 as u64;
        f64::from_bits(if_set[lane].to_bits() & mask | otherwise[lane].to_bits() & !mask)
    })
}
