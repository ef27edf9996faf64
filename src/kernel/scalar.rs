//! Norms and scale factors that neither overflow nor underflow, for one row or one tile.

use std::{convert::identity, hint::black_box, ops::Range};

use super::{LANES, TILE, array, product::add_lanes};

/// The unit roundoff.
pub(crate) const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// A sum of squares in this range has suffered neither overflow nor underflow.
pub(crate) const SAFE_SQUARES: Range<f64> = 1e-200..1e200;

/// The bits of a double that hold its exponent.
const EXPONENT: u64 = 0x7ff << 52;

/// The power of two at or just below `value`, clamped so that its reciprocal is a normal number
/// too.
#[inline(always)]
pub(crate) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & EXPONENT).clamp(f64::MIN_POSITIVE, 1.0 / f64::MIN_POSITIVE)
}

/// The entries of a tile, and zeros after them.
#[inline(always)]
pub(crate) fn copy_of(tile: &[f64]) -> [f64; TILE] {
    let mut copy = [0.0; TILE];
    copy[..tile.len()].copy_from_slice(tile);
    copy
}

/// The inner product of two slices of one length, summed in eight lanes.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        lanes = array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    let rest = a_rest
        .iter()
        .zip(b_rest)
        .fold(0.0, |sum, (a, b)| sum + a * b);
    add_lanes(lanes) + rest
}

/// The inner products of a slice in single precision with two others of its length, summed like [`dot`].
#[inline(always)]
pub(crate) fn dots_of_single(a: &[f32], [b, c]: [&[f64]; 2]) -> [f64; 2] {
    let ((a, a_rest), (b, b_rest), (c, c_rest)) =
        (a.as_chunks::<8>(), b.as_chunks::<8>(), c.as_chunks::<8>());
    let (mut with_b, mut with_c) = ([0.0; 8], [0.0; 8]);
    for ((a, b), c) in a.iter().zip(b).zip(c) {
        with_b = array::from_fn(|lane| with_b[lane] + f64::from(a[lane]) * b[lane]);
        with_c = array::from_fn(|lane| with_c[lane] + f64::from(a[lane]) * c[lane]);
    }
    // Otherwise the compiler vectorises over the two sums, and not over their lanes.
    let [with_b, with_c] = black_box([with_b, with_c]);
    let rest = |b: &[f64]| (a_rest.iter().zip(b)).fold(0.0, |sum, (&a, b)| sum + f64::from(a) * b);
    [
        add_lanes(with_b) + rest(b_rest),
        add_lanes(with_c) + rest(c_rest),
    ]
}

/// Calls `body` with each row of the `inputs`, which have one length. Of what it returns, this gives
/// the largest absolute values, which are infinite after a NaN, and the sums. It is one pass, in
/// eight lanes.
#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "the index is used with each of the inputs"
)]
pub(crate) fn sizes_and_sums<const I: usize, const M: usize, const S: usize>(
    inputs: [&[f64]; I],
    body: impl Fn([f64; I]) -> ([f64; M], [f64; S]),
) -> ([f64; M], [f64; S]) {
    // Absolute values are ordered like their bits, with NaN last.
    let (mut largest, mut sums) = ([[0_i64; LANES]; M], [[0.0; LANES]; S]);
    let mut add = identity(
        #[inline(always)]
        |lane: usize, row: [f64; I]| {
            let (sizes, terms) = body(row);
            for (largest, size) in largest.iter_mut().zip(sizes) {
                largest[lane] = largest[lane].max(size.abs().to_bits() as i64);
            }
            for (sums, term) in sums.iter_mut().zip(terms) {
                sums[lane] += term;
            }
        },
    );
    let (len, whole) = (inputs[0].len(), inputs[0].len() / LANES);
    let chunks: [&[[f64; LANES]]; I] = array::from_fn(|k| &inputs[k].as_chunks().0[..whole]);
    for chunk in 0..whole {
        for lane in 0..LANES {
            add(lane, array::from_fn(|k| chunks[k][chunk][lane]));
        }
    }
    for i in whole * LANES..len {
        add(i % LANES, array::from_fn(|k| inputs[k][i]));
    }
    let size = |lanes: [i64; LANES]| lanes.into_iter().fold(0, i64::max) as u64;
    let largest = largest.map(|lanes| f64::from_bits(size(lanes).min(f64::INFINITY.to_bits())));
    (largest, sums.map(add_lanes))
}

/// Whether all values are zero. It looks at many at a time, so that it vectorises.
#[inline(always)]
pub(super) fn is_zero(values: &[f64]) -> bool {
    let bits = |values: &[f64]| values.iter().fold(0, |bits, value| bits | value.to_bits());
    values.chunks(64).all(|values| bits(values) << 1 == 0)
}

/// Whether all values are finite. Only the largest exponent overflows into the sign bit, and the
/// loop over the bits vectorises.
pub(crate) fn are_finite(values: &[f64]) -> bool {
    let carry = |value: &f64| (value.to_bits() & EXPONENT) + (1 << 52);
    values.iter().fold(0, |bits, value| bits | carry(value)) >> 63 == 0
}

/// The Euclidean norm. It is NaN or infinite if an entry is.
#[inline(always)]
pub(crate) fn norm(values: &[f64]) -> f64 {
    let squares = dot(values, values);
    if SAFE_SQUARES.contains(&squares) {
        squares.sqrt()
    } else if is_zero(values) {
        0.0
    } else {
        scaled_norm(values.iter().copied())
    }
}

/// The Euclidean norm in two passes, which is slower but neither overflows nor underflows.
pub(super) fn scaled_norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let unit = power_of_two(values.clone().map(f64::abs).fold(0.0, f64::max));
    let inverse = 1.0 / unit;
    let squares = values.fold(0.0, |sum, v| sum + (v * inverse) * (v * inverse));
    unit * squares.sqrt()
}

/// A fixed pseudo-random number in [−1, 1) for each `index`, for probing a matrix.
#[inline(always)]
pub(crate) fn noise(index: usize) -> f64 {
    let mixed = (index as u32).wrapping_add(1).wrapping_mul(0x9e37_79b9);
    let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b);
    let mixed = (mixed ^ mixed >> 13).wrapping_mul(0xc2b2_ae35);
    f64::from(mixed as i32) / -f64::from(i32::MIN)
}

/// A hash of `number` that is never zero, and differs for different numbers.
#[inline]
pub(crate) fn scrambled(number: u64) -> u64 {
    let mixed = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn norms_hold_at_any_scale() {
        for scale in [1e-300, 1e-170, 1.0, 1e170, 1e300] {
            let values = [3.0 * scale, -4.0 * scale].repeat(9);
            assert!((norm(&values) / scale - 15.0).abs() < 1e-14);
        }
        assert_eq!(norm(&[0.0; 3]), 0.0);
        assert!(norm(&[1.0, f64::NAN]).is_nan());
        assert!(norm(&[1.0, f64::INFINITY]).is_infinite());
    }
}
