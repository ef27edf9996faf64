//! Tells the strong couplings of a matrix from the weak.

use crate::kernel::Rows;

/// A coupling is strong if it is negative and, in Â, at least this share of its row's strongest.
const STRONG: f64 = 0.25;
/// A row of Â whose negative couplings add up to less is left to the smoother.
const DOMINANT: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Couplings<'a> {
    pub rows: Rows<'a>,
    pub factors: &'a [f64],
    /// The field of each unknown, or nothing if there is only one.
    pub fields: &'a [u8],
}

/// What one pass over a row finds. A strength is −aᵢⱼ|sⱼ|.
pub(super) struct Survey {
    /// The least strength that is strong, or infinity if none is.
    pub threshold: f64,
    /// The strongest of the marked neighbours, if it is strong.
    pub marked: Option<usize>,
}

impl<'a> Couplings<'a> {
    /// The entries of row `i` that couple it to its own field.
    #[inline(always)]
    pub fn within_field(self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let own = self.fields.get(i).copied();
        let entries = self.rows.entries(i);
        entries.filter(move |&(j, _)| own.is_none_or(|own| self.fields[j] == own))
    }

    #[inline(always)]
    pub fn survey(self, i: usize, is_marked: impl Fn(usize) -> bool) -> Survey {
        use std::hint::select_unpredictable as select;
        let (mut strongest, mut sum, mut marked_strength, mut marked) = (0.0, 0.0, 0.0, i);
        for (j, value) in self.within_field(i) {
            let strength = -value * self.factors[j].abs();
            strongest = if strength > strongest {
                strength
            } else {
                strongest
            };
            sum += if strength > 0.0 { strength } else { 0.0 };
            let candidate = strength * f64::from(u8::from(is_marked(j)));
            marked = select(candidate > marked_strength, j, marked);
            marked_strength = if candidate > marked_strength {
                candidate
            } else {
                marked_strength
            };
        }
        let threshold = if sum * self.factors[i].abs() > DOMINANT {
            STRONG * strongest
        } else {
            f64::INFINITY
        };
        Survey {
            threshold,
            marked: (marked_strength >= threshold).then_some(marked),
        }
    }

    /// The neighbours of `i` at or above its `threshold`, each with −aᵢⱼ.
    #[inline(always)]
    pub fn strong(self, i: usize, threshold: f64) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let couplings = self.within_field(i).map(|(j, value)| (j, -value));
        couplings.filter(move |&(j, coupling)| coupling * self.factors[j].abs() >= threshold)
    }
}
