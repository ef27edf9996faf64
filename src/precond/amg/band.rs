//! Tells a matrix that is cheaper to factorise than to coarsen.

use crate::kernel::{Buffer, CsrView, buffer, checkpoint_at};

/// A band is narrow if factorising it takes at most this many multiplications an entry. That is
/// less than a hierarchy costs, and aggregation does badly on beams and the like.
const NARROW: usize = 200;

pub(super) fn is_narrow(a: CsrView<'_>) -> bool {
    // Rows meet only where their envelopes overlap, so a lone dense row is cheap.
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
