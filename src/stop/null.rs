//! Tests whether a vector is a null vector of Â.

use crate::{
    iterate::{Breakdown, check_curvature},
    kernel::Vector,
    system::System,
};

/// A Rayleigh quotient of Â below this is only rounding error.
const NULL_CURVATURE: f64 = 1e-15;

/// Whether `v` is a null vector of Â to working precision. If b is outside the range of A, the
/// iterates drift along one, even if every single direction has a positive curvature.
pub(crate) fn is_null(
    System { engine, a, .. }: &mut System<'_>,
    v: &Vector,
) -> Result<bool, Breakdown> {
    let product = a.times(engine, v);
    let [curvature, squared_length] = engine.sweep(
        product,
        [v.into()],
        [],
        #[inline(always)]
        |product, [v], []| [v * product, v * v],
    );
    match check_curvature(a, curvature, squared_length) {
        Err(Breakdown::ZeroCurvature { .. }) | Ok(()) => {
            Ok(curvature <= NULL_CURVATURE * a.size * squared_length)
        }
        Err(breakdown) => Err(breakdown),
    }
}
