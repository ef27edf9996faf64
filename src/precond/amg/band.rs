//! Detects a matrix whose band is so narrow that a factor is cheaper than a hierarchy.

use crate::kernel::{Buffer, CsrView, buffer, checkpoint_at};

/// A band is narrow if its factorisation takes at most this many multiplications for each entry of
/// A. That is less than a hierarchy costs, and aggregation does badly on such matrices, for example
/// on beams.
const NARROW: usize = 200;

pub(super) fn is_narrow(a: CsrView<'_>) -> bool {
    // Two rows interact only where their envelopes overlap, so a single dense row is cheap.
    let mut before: Buffer<usize> = buffer(0);
    before.push(0);
    let mut total = 0;
    (0..a.count()).all(|i| {
        checkpoint_at(i);
        let first = a.entries(i).find(|&(_, value)| value != 0.0);
        let reach = first.map_or(0, |(j, _)| i.saturating_sub(j));
        total += reach + (reach * reach / 2).min(before[i] - before[i - reach]);
        before.push(before[i] + reach);
        total <= NARROW * a.values.len()
    })
}
