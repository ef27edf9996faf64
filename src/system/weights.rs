//! The norm in which a residual is judged.

use super::order::Order;
use crate::kernel::{Engine, Input, Product, TILE, Vector};

/// (centre/factor)² for each row: the weights that give a scaled gradient its unscaled norm.
pub(crate) struct Weights {
    /// If they are all the same, one tile of them stands for all.
    plain: Vector,
    is_uniform: bool,
    discounts: Option<Discounts>,
}

struct Discounts {
    full: Vector,
    /// The same in the order of the loops, if that is another.
    reordered: Option<Vector>,
    /// The discounts of this solve are no smaller than this.
    least: f64,
    /// The plain weights with those discounts.
    weights: Vector,
}

/// The discounts of one solve.
#[derive(Clone, Copy)]
pub(super) struct Discounted<'w> {
    full: &'w [f64],
    least: f64,
}

impl Weights {
    pub(super) fn uniform(weight: f64) -> Self {
        Self {
            is_uniform: true,
            ..Self::each(Vector::filled(TILE, weight))
        }
    }

    pub(super) fn each(plain: Vector) -> Self {
        Self {
            plain,
            is_uniform: false,
            discounts: None,
        }
    }

    /// Adds those of `discount.rs`, which count only once a solve [asks](Self::discount_down_to).
    pub(super) fn with_discounts(self, discounts: Option<Vector>) -> Self {
        let discounts = discounts.map(|full| Discounts {
            weights: Vector::zeros(full.len()),
            full,
            reordered: None,
            least: 1.0,
        });
        Self { discounts, ..self }
    }

    /// For loops that see the unknowns in this `order`.
    pub(super) fn in_order(mut self, engine: &mut Engine, order: &Order) -> Self {
        if !self.is_uniform {
            self.plain = order.copy(engine, &self.plain).unwrap_or(self.plain);
        }
        if let Some(discounts) = &mut self.discounts {
            discounts.reordered = order.copy(engine, &discounts.full);
        }
        self
    }

    pub fn input(&self) -> Input<'_> {
        match &self.discounts {
            Some(discounts) if discounts.least < 1.0 => (&discounts.weights).into(),
            _ => plain_input(&self.plain, self.is_uniform),
        }
    }

    /// Judges each row with its discount, but with none below `least`. A residual whose norm is
    /// then at most `least` times some tolerance meets that tolerance in the plain norm too.
    pub fn discount_down_to(&mut self, engine: &mut Engine, least: f64) {
        let Some(discounts) = &mut self.discounts else {
            return;
        };
        discounts.least = least;
        if least < 1.0 {
            engine.sweep(
                Product::Stored(discounts.reordered.as_ref().unwrap_or(&discounts.full)),
                [plain_input(&self.plain, self.is_uniform)],
                [(&mut discounts.weights).into()],
                #[inline(always)]
                move |full, [plain], [weight]| {
                    let discount = if full > least { full } else { least };
                    *weight = plain * discount * discount;
                    []
                },
            );
        }
    }

    /// Those of this solve, if it has any.
    pub(super) fn discounted(&self) -> Option<Discounted<'_>> {
        let Discounts { full, least, .. } = self.discounts.as_ref()?;
        (*least < 1.0).then_some(Discounted {
            full,
            least: *least,
        })
    }

    pub(super) fn fully_discounted(&self) -> Option<Discounted<'_>> {
        let full = &self.discounts.as_ref()?.full;
        Some(Discounted { full, least: 0.0 })
    }
}

impl Discounted<'_> {
    /// Applies them to the tile that starts at row `first`.
    #[inline(always)]
    pub fn apply(self, first: usize, tile: &mut [f64]) {
        for (entry, &full) in tile.iter_mut().zip(&self.full[first..]) {
            *entry *= if full > self.least { full } else { self.least };
        }
    }
}

fn plain_input(plain: &Vector, is_uniform: bool) -> Input<'_> {
    if is_uniform {
        Input::uniform(plain)
    } else {
        plain.into()
    }
}
