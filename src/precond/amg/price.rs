//! What multigrid expects to cost.

use crate::{
    precond::{Fit, Nature, Price, Workload},
    system::ScaledMatrix,
};

pub(super) fn price(a: ScaledMatrix<'_>, nature: Nature) -> (Fit, Price) {
    let size = Workload::of(a);
    let has_fields = nature.fields > 1;
    // Where it suits, it gains about a factor of e an iteration. Elsewhere it is only worth a try
    // if even a poor hierarchy is a small part of what is left.
    let (fit, iterations, caution) = if nature.is_diffusive() || nature.is_dominant || has_fields {
        (Fit::Special, 1.0, 1.0)
    } else {
        (Fit::LastResort, 20.0, 10.0)
    };
    let per_entry = if has_fields { 130.0 } else { 70.0 };
    let cycle = 4.0 * size.product + 2.0 * size.entries + 40.0 * size.rows;
    // A large matrix does not fit in the cache, which slows Jacobi's steps most.
    let factor = caution / (1.0 + (size.entries / 2e6).min(1.2));
    let price = Price {
        set_up: factor * (per_entry * size.entries + 1300.0 * size.rows),
        per_distance: factor * iterations * (size.step + cycle),
        per_iteration: 0.0,
    };
    (fit, price)
}
