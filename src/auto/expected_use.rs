//! How much use a course has for a preconditioner.

use super::cost_model::Suitability;

/// Whoever names a method wants to see it at work, so all else must be this many times dearer than a
/// preconditioner that leaves it nothing to do.
const NAMED_METHOD_PENALTY: f64 = 3.0;
/// What a course would do with a preconditioner, in solves with a set-up each.
#[derive(Clone, Copy)]
pub(crate) struct ExpectedUse {
    pub with_approximate: f64,
    pub with_exact: f64,
    /// The least suited that is worth a set-up.
    pub worst_fit: Suitability,
}

impl ExpectedUse {
    /// That of one linear system.
    pub fn once(is_method_named: bool) -> Self {
        Self {
            with_approximate: 1.0,
            with_exact: if is_method_named {
                NAMED_METHOD_PENALTY
            } else {
                1.0
            },
            worst_fit: Suitability::Blockwise,
        }
    }
}
