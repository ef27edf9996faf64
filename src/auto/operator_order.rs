//! Tells an operator of fourth order, such as a plate or a squared Laplacian, from one of second.
//!
//! On a piece of radius R with zero boundary values, the least eigenvalue of an operator of order p
//! falls as R⁻ᵖ. So with four times the rows it falls by at most 4 for p = 2, and by about 16 on a
//! surface for p = 4. Its reciprocal is estimated by the mean of the solution for a uniform load.

use crate::{
    kernel::{Buffer, buffer, collected, scalar::dot},
    precond::Neighbourhood,
    system::ScaledMatrix,
};

/// The rows of the larger piece. The smaller one has a quarter of them.
const PIECE_ROWS: usize = 320;
/// Between the factors for second and fourth order, which are lower on pieces this small.
const FOURTH_ORDER_FACTOR: f64 = 6.5;
/// Conjugate gradients approach the mean from below. They stop at this reduction of the squared
/// residual, or after this many steps.
const REDUCTION: f64 = 1e-2;
const MOST_STEPS: usize = 150;

pub(super) fn is_fourth_order(a: ScaledMatrix<'_>) -> bool {
    if a.rows.halo.is_some() || a.rows.count() < 16 * PIECE_ROWS {
        return false;
    }
    let piece = Neighbourhood::new(a.rows, PIECE_ROWS);
    let [small, large] = [PIECE_ROWS / 4, PIECE_ROWS].map(|rows| mean_response(a, &piece, rows));
    large > FOURTH_ORDER_FACTOR * small
}

/// vᵀÂ⁻¹v / vᵀv on the first `count` rows of the `piece`, where v = S⁻¹·1 is the scaled constant.
fn mean_response(a: ScaledMatrix<'_>, piece: &Neighbourhood, count: usize) -> f64 {
    let factor = |place: usize| a.factors[piece.rows[place] as usize];
    let (mut entries, mut ends): (Buffer<(usize, f64)>, _) = (buffer(0), [0; PIECE_ROWS + 1]);
    for (i, &row) in piece.rows[..count].iter().enumerate() {
        entries.extend(a.rows.entries(row as usize).filter_map(|(column, value)| {
            let j = (piece.places[column] as usize).wrapping_sub(1);
            (j < count).then(|| (j, value * factor(i) * factor(j)))
        }));
        ends[i + 1] = entries.len();
    }
    let mut r = collected(count, |i| {
        if factor(i) > 0.0 {
            1.0 / factor(i)
        } else {
            0.0
        }
    });
    let (mut p, mut q) = (collected(count, |i| r[i]), collected(count, |_| 0.0));
    let first = dot(&r, &r);
    // The energy vᵀÂ⁻¹v is the sum of α·rᵀr over the steps (Hestenes and Stiefel, 1952).
    let (mut rr, mut energy) = (first, 0.0);
    for _ in 0..MOST_STEPS {
        for (q, row) in q.iter_mut().zip(ends.windows(2)) {
            *q = (entries[row[0]..row[1]].iter()).fold(0.0, |sum, &(j, value)| sum + value * p[j]);
        }
        let alpha = rr / dot(&p, &q);
        if !(rr > REDUCTION * first && alpha > 0.0 && alpha.is_finite()) {
            break;
        }
        energy += alpha * rr;
        r.iter_mut().zip(&q).for_each(|(r, q)| *r -= alpha * q);
        let beta = dot(&r, &r) / rr;
        p.iter_mut().zip(&r).for_each(|(p, r)| *p = r + beta * *p);
        rr *= beta;
    }
    energy / first
}
