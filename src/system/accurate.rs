//! Products with A as if in twice the precision.
//!
//! Each rounding error is carried along, as in the Dot2 of Ogita, Rump and Oishi, "Accurate sum and
//! dot product", SIAM J. Sci. Comput. 26 (2005).

use crate::kernel::{
    CsrView, Engine,
    Reduction::{Norm, Sum},
    TILE,
    scalar::{ROUNDOFF, norm, power_of_two},
};

/// A curvature within this many standard deviations of its rounding may be that of a null vector.
const SIGNIFICANT: f64 = 4.0;

/// `start` + Σ aᵢbᵢ.
#[inline(always)]
pub(super) fn sum(start: f64, pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut errors) = (start, 0.0);
    for (a, b) in pairs {
        let term = a * b;
        let next = sum + term;
        let added = next - sum;
        errors += a.mul_add(b, -term) + ((sum - (next - added)) + (term - added));
        sum = next;
    }
    sum + errors
}

/// Sets `product` = SAS·`v`, where S has these `factors`. Unlike the packed Â, this does not round
/// the entries, which would move the least eigenvalues of a very stiff matrix by more than their size.
pub(super) fn multiply(
    engine: &mut Engine,
    (a, factors): (CsrView<'_>, &[f64]),
    v: &[f64],
    product: &mut [f64],
) {
    engine.reduce(
        (a.count(), a.values.len()),
        [product],
        [],
        #[inline(always)]
        |rows, [product]| {
            for (i, entry) in rows.zip(product) {
                let terms = a.entries(i).map(|(j, value)| (value, factors[j] * v[j]));
                *entry = factors[i] * sum(0.0, terms);
            }
            []
        },
    );
}

/// vᵀAv, unless rounding each entry of a singular matrix could have made it that large. Unknowns whose
/// scaling `factors` are zero are left out.
pub(crate) fn significant_curvature(
    engine: &mut Engine,
    (a, factors): (CsrView<'_>, &[f64]),
    v: &[f64],
) -> Option<f64> {
    let unit = power_of_two(engine.norm(v));
    let v = |i: usize| if factors[i] > 0.0 { v[i] } else { 0.0 };
    let work = (a.count(), a.values.len());
    let [curvature, terms] = engine.reduce(work, [], [Sum, Norm], |rows, []| {
        let (mut curvature, mut largest_terms) = (0.0, [0.0; TILE]);
        for (i, largest) in rows.zip(&mut largest_terms) {
            let (own, entries) = (v(i) / unit, a.entries(i).map(|(j, value)| (value, v(j))));
            curvature += own * sum(0.0, entries.clone());
            *largest = own * entries.fold(0.0, |most, (a, v)| (a * v).abs().max(most));
        }
        [curvature, norm(&largest_terms)]
    });
    (curvature >= SIGNIFICANT * ROUNDOFF * terms).then_some(curvature * unit)
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_accurate_sum_keeps_what_a_plain_one_loses() {
        let e = f64::EPSILON;
        let pairs = [(1.0 + e, 1.0 - e), (1e10, 1.0), (-1e10, 1.0)];
        assert_eq!(super::sum(-1.0, pairs.into_iter()), -e * e);
    }
}
