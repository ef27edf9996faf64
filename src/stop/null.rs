//! Looks for a null vector of A along which b has a part.

use crate::{
    iterate::{Breakdown, ensure_curved},
    kernel::{Reduction, Vector},
    system::{Goal, Region, System},
};

/// A Rayleigh quotient of Â below this is rounding.
const NULL_CURVATURE: f64 = 1e-15;

/// Whether b is outside the range of A, to judge by the correction `y` and by the constant vector.
pub(crate) fn seems_inconsistent<R: Region>(
    system: &mut System<'_>,
    goal: &Goal<'_, R>,
    y: &Vector,
    scratch: &mut Vector,
) -> Result<bool, Breakdown> {
    // The iterates run off along a null vector, although no single direction need be flat.
    if is_null(system, y)? {
        return Ok(true);
    }
    let (b, scaling) = (goal.b, &system.a.scaling);
    let [sum] = system.engine.reduce(
        (b.len(), 0),
        [scratch],
        [Reduction::Sum],
        |rows, [constant]| {
            for (entry, &factor) in constant.iter_mut().zip(&scaling.factors[rows.clone()]) {
                *entry = if factor > 0.0 {
                    scaling.centre / factor
                } else {
                    0.0
                };
            }
            [b[rows].iter().sum()]
        },
    );
    let is_blocked = R::IS_EVERYWHERE && sum.abs() / (b.len() as f64).sqrt() > goal.tolerance;
    Ok(is_blocked && is_null(system, scratch)?)
}

/// Whether Â cannot tell `v` from a null vector.
fn is_null(System { engine, a, .. }: &mut System<'_>, v: &Vector) -> Result<bool, Breakdown> {
    let product = a.times(engine, v);
    let [curvature, squared_length] = engine.sweep(
        product,
        [v.into()],
        [],
        #[inline(always)]
        |product, [v], []| [v * product, v * v],
    );
    match ensure_curved(a, curvature, squared_length) {
        Err(Breakdown::Flat) | Ok(()) => {
            Ok(curvature <= NULL_CURVATURE * a.size() * squared_length)
        }
        Err(breakdown) => Err(breakdown),
    }
}
