//! Merges the updates from many narrow panels into dense products.
//!
//! An update from a panel of one or two columns reads and writes an entry for each multiplication.
//! With dense rows nearly all updates are like that. So the columns of several panels K are copied
//! side by side, with zeros in the rows that they lack, and subtracted at once:
//!
//! ```text
//! Σ_K L_IK·L_JKᵀ = [L_IK₁ L_IK₂ …]·[L_JK₁ L_JK₂ …]ᵀ
//! ```

use std::ops::Range;

use super::{
    symbolic::Update,
    update::{FinishedPanels, LARGE_BAND, PanelRows},
};
use crate::kernel::{Buffer, checkpoint, dense::subtract_product};

/// The most columns in one product. A power of two would map its rows to the same cache sets.
const MAX_DEPTH: usize = 72;
/// Copying repays itself only for a target of this many columns, and as many merged ones.
const LEAST_COLUMNS: usize = 24;
/// Applied alone, an update costs this many multiplications for each entry that it changes.
const PER_CHANGED_ENTRY: usize = 24;
/// A merged product, with its copying, may cost this multiple of its multiplications.
const MERGED_OVERHEAD: usize = 2;

/// Whether an update has so few columns, and so many of the target's rows, that merging it pays.
#[inline]
pub(super) fn is_narrow(target: &PanelRows<'_>, update: &Update) -> bool {
    let (depth, rows) = (depth(target, update), target.symbolic.updated_rows(update));
    let share = rows.len() as f64 / target.height() as f64;
    share * share * (depth + PER_CHANGED_ENTRY) as f64 > (MERGED_OVERHEAD * depth) as f64
}

#[inline]
fn depth(target: &PanelRows<'_>, update: &Update) -> usize {
    target.symbolic.panels[update.source as usize].width as usize
}

/// Applies all narrow updates of the target, if it has enough of them, and returns whether it did.
#[inline]
pub(super) fn subtract_merged(
    finished: FinishedPanels<'_>,
    target: &mut PanelRows<'_>,
    operands: &mut [Buffer<f64>; 2],
) -> bool {
    if target.width() < LEAST_COLUMNS {
        return false;
    }
    let mut updates = target.symbolic.updates(target.panel);
    let mut batch = next_batch(target, &mut updates);
    if batch.1 < LEAST_COLUMNS {
        return false;
    }
    let ([left, right], width) = (operands, target.width());
    while batch.1 > 0 {
        checkpoint();
        copy_rows(finished, target, batch, 0..width, right);
        for first in target.rows.clone().step_by(LARGE_BAND) {
            let band = first..target.rows.end.min(first + LARGE_BAND);
            copy_rows(finished, target, batch, band, left);
            let block = &mut target.values[(first - target.rows.start) * width..];
            subtract_product(left, right, batch.1, 1.0, block, width);
        }
        batch = next_batch(target, &mut updates);
    }
    true
}

/// Takes updates from the front until their narrow ones fill a product. Also returns its depth.
fn next_batch<'u>(target: &PanelRows<'_>, updates: &mut &'u [Update]) -> (&'u [Update], usize) {
    let mut total = 0;
    let fits = |update: &&Update| {
        let own = usize::from(is_narrow(target, update)) * depth(target, update);
        let fits = total + own <= MAX_DEPTH;
        total += usize::from(fits) * own;
        fits
    };
    let batch;
    (batch, *updates) = updates.split_at(updates.iter().take_while(fits).count());
    (batch, total)
}

/// Fills `block` with the batch's entries in these rows of the target.
fn copy_rows(
    finished: FinishedPanels<'_>,
    target: &PanelRows<'_>,
    (batch, total): (&[Update], usize),
    places: Range<usize>,
    block: &mut Buffer<f64>,
) {
    block.clear();
    block.resize(places.len() * total, 0.0);
    let mut column = 0;
    for update in batch.iter().filter(|update| is_narrow(target, update)) {
        let (depth, rows) = (depth(target, update), target.symbolic.updated_rows(update));
        let values = finished.of_update(target.symbolic, update);
        let share = target.share_of(rows, places.clone());
        let entries = values[share.start * depth..].chunks_exact(depth);
        for (&row, entries) in rows[share].iter().zip(entries) {
            let place = target.places[row as usize] as usize - places.start;
            match (entries, &mut block[place * total + column..][..depth]) {
                ([entry], [copy]) => *copy = *entry,
                (entries, copy) => copy.copy_from_slice(entries),
            }
        }
        column += depth;
    }
}
