//! Finds out from a sample whether a matrix's values were rounded to singles or to a few digits.

use crate::kernel::{
    Comm,
    scalar::{ROUNDOFF, noise},
};

const SINGLE_ROUNDOFF: f64 = f32::EPSILON as f64 / 2.0;
const SAMPLES: usize = 256;
/// A value with fewer significant bits or digits than these is taken to be exact.
const ROUNDED_BITS: u32 = 20;
const ROUNDED_DIGITS: usize = 6;
/// This many digits suffice for a single, so a value with no more may have been computed as one.
const SINGLE_DIGITS: usize = 9;

/// The relative errors of one value.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// The error of one arithmetic operation of the assembly.
    summed: f64,
    /// The error of writing the value in decimal.
    printed: f64,
}

impl Rounding {
    pub const DOUBLE: Self = Self {
        summed: ROUNDOFF,
        printed: 0.0,
    };

    pub fn of(comm: &Comm, values: &[f64]) -> Self {
        let count = values.len().min(SAMPLES);
        let place = |k: usize| match count {
            SAMPLES => (noise(k).abs() * (values.len() - 1) as f64) as usize,
            _ => k,
        };
        let sample = (0..count)
            .map(|k| values[place(k)])
            .filter(|value| value.is_normal());
        let bits = |value: f64| f64::MANTISSA_DIGITS - (value.to_bits() | 1 << 52).trailing_zeros();
        let [most_bits] = comm.max([sample.clone().map(bits).max().unwrap_or(0).into()]);
        match most_bits as u32 {
            ..ROUNDED_BITS => return Self::DOUBLE,
            ROUNDED_BITS..=f32::MANTISSA_DIGITS => {
                return Self {
                    summed: SINGLE_ROUNDOFF,
                    printed: 0.0,
                };
            }
            _ => {}
        }
        let most_digits = sample.map(digits).try_fold(0, |most, digits| {
            (digits <= f64::DIGITS as usize).then_some(digits.max(most))
        });
        let [most_digits] = comm.max([most_digits.map_or(f64::INFINITY, |most| most as f64)]);
        match most_digits.is_finite().then_some(most_digits as usize) {
            Some(digits @ ROUNDED_DIGITS..) => Self {
                summed: if digits <= SINGLE_DIGITS {
                    SINGLE_ROUNDOFF
                } else {
                    ROUNDOFF
                },
                printed: 5.0 / 10_u64.pow(digits as u32) as f64,
            },
            _ => Self::DOUBLE,
        }
    }

    /// Whether the values are coarser than doubles.
    pub fn shows(self) -> bool {
        self.summed > ROUNDOFF || self.printed > 0.0
    }

    /// The total error, as a multiple of the unit roundoff of a double.
    pub fn coarseness(self) -> f64 {
        (self.summed + self.printed) / ROUNDOFF
    }

    /// How far mirrored entries may differ, relative to √(aᵢᵢ·aⱼⱼ). Each can be a long sum.
    pub fn asymmetry(self) -> f64 {
        (64.0 * self.summed + 2.0 * self.printed).max(f32::EPSILON.into())
    }

    /// How far from zero a row's sum may be, relative to the sum of the absolute values of its
    /// entries.
    pub fn imbalance(self) -> f64 {
        32.0 * self.summed + self.printed
    }

    /// How far below zero the rounding can push an eigenvalue of Â, whose rows have this mean
    /// `length`.
    pub fn negativity(self, length: f64) -> f64 {
        (16.0 * self.summed + 2.0 * self.printed) * length.sqrt()
    }
}

/// The significant digits of the shortest decimal that reads as `value`.
fn digits(value: f64) -> usize {
    let text = format!("{value:e}");
    let mantissa = text.bytes().take_while(|&byte| byte != b'e');
    mantissa.filter(u8::is_ascii_digit).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_show_how_they_were_rounded() {
        let thirds = [1.0 / 3.0, -1.0, 0.0, 2.0 / 7.0];
        let shown = |values: &[f64]| {
            let Rounding { summed, printed } = Rounding::of(Comm::alone(), values);
            (summed > ROUNDOFF, printed)
        };
        assert_eq!(shown(&thirds), (false, 0.0));
        assert_eq!(shown(&[4.0, -1.0, 0.25]), (false, 0.0));
        assert_eq!(shown(&[4.01, -1.0, 0.1]), (false, 0.0));
        assert_eq!(
            shown(&thirds.map(|value| f64::from(value as f32))),
            (true, 0.0)
        );
        assert_eq!(shown(&[0.333_333_3, -1.0, 2.857_143e-30]), (true, 5e-7));
        assert_eq!(shown(&[0.333_333_333_333, -1.0]), (false, 5e-12));
    }
}
