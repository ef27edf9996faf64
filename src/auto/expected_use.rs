//! How an iteration expects to use a preconditioner: how often, and whether it wants a factor.

use super::cost_model::Suitability;

/// A user who names a method wants that method to do the work. So a factor, which leaves it nothing
/// to do, is considered only if all else costs this many times as much.
const NAMED_METHOD_PENALTY: f64 = 3.0;

/// The expected use, as a number of solves that each need their own set-up. It is given separately
/// for approximate preconditioners and for a factor.
#[derive(Clone, Copy)]
pub(crate) struct ExpectedUse {
    pub with_approximate: f64,
    pub with_exact: f64,
    /// The worst suitability for which a set-up is still worthwhile.
    pub worst_fit: Suitability,
    /// Whether a factor is passed over even where it is the cheapest. `last_resort.rs` says when it
    /// is taken after all.
    pub defers_factor: bool,
}

impl ExpectedUse {
    /// The expected use for one linear system.
    pub fn once(is_method_named: bool) -> Self {
        Self {
            with_approximate: 1.0,
            with_exact: if is_method_named {
                NAMED_METHOD_PENALTY
            } else {
                1.0
            },
            worst_fit: Suitability::Blockwise,
            defers_factor: false,
        }
    }

    /// The expected use for one linear system that a spectral rule solves.
    pub fn by_rule() -> Self {
        Self {
            defers_factor: true,
            ..Self::once(true)
        }
    }
}
