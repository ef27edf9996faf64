//! The projection of one variable, and of its gradient, on its bounds.

/// Unlike [`f64::clamp`] it cannot panic, so it compiles to two vector instructions.
#[inline(always)]
pub(crate) fn clamp(x: f64, lower: f64, upper: f64) -> f64 {
    let x = if x < lower { lower } else { x };
    if x > upper { upper } else { x }
}

/// Whether the bound is binding: x is on it, and a step against the gradient `g` would cross it.
#[inline(always)]
pub(super) fn is_binding(g: f64, x: f64, lower: f64, upper: f64) -> bool {
    ((x <= lower) & (g >= 0.0)) | ((x >= upper) & (g <= 0.0))
}

/// An entry of the projected gradient.
#[inline(always)]
pub(super) fn projected(g: f64, x: f64, lower: f64, upper: f64) -> f64 {
    let most = if x <= lower { 0.0 } else { f64::INFINITY };
    let least = if x >= upper { 0.0 } else { f64::NEG_INFINITY };
    clamp(g, least, most)
}
