//! The factorised sparse approximate inverse (FSAI): M⁻¹ = LᵀDL ≈ Â⁻¹.
//!
//! L is unit lower triangular with a prescribed pattern. With Pᵢ the pattern of its row lᵢ,
//!
//! ```text
//! Â[Pᵢ, Pᵢ]·g = eᵢ,    lᵢ = g / gᵢ,    Dᵢᵢ = gᵢ
//! ```
//!
//! so lᵢ minimises lᵀÂl on that pattern. The rows are independent, and FSAI exists for every
//! positive definite matrix. Pᵢ holds the 20 largest entries left of the diagonal, so dense rows do
//! no harm. It never includes a ghost column, because those are numbered last. L is stored in
//! single precision, and products with it are computed in double.
//!
//! Source: Kolotilina and Yeremin, "Factorized sparse approximate inverse preconditionings I.
//! Theory", SIAM J. Matrix Anal. Appl. 14 (1993).

mod local;

use self::local::LocalSystem;
use super::{
    Builder, MultiOutput, MultiPreconditioner, PrecondOutput,
    built_in::{BuiltIn, build},
};
use crate::{
    Error,
    kernel::{
        Csr, Engine, MultiProduct, MultiVector, Product, Row, ScaledCsr, Sell, Single, Vector,
    },
    system::ScaledMatrix,
    vocabulary::ensure_memory,
};

pub(crate) const BUILDER: Builder = Builder {
    build: build::<Fsai>,
};

struct Fsai {
    lower: Sell,
    upper: Sell,
    diagonal: Vector,
    intermediate: Vector,
    multi_intermediate: Option<MultiVector>,
}

impl BuiltIn for Fsai {
    /// Nothing is kept, because the pattern of L depends on the sizes of A's entries.
    type Structure = ();

    fn analyse(_: &mut Engine, _: ScaledMatrix<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn from_values(engine: &mut Engine, (): &(), a: ScaledMatrix<'_>) -> Result<Self, Error> {
        let n = a.rows.count();
        ensure_memory(40 * a.rows.values.len())?;
        // Each row ends with its entry of D, in the place of L's unit diagonal.
        let isa = engine.isa();
        let parts = engine.map_rows(a.rows.starts, |rows| {
            let entries = (a.rows.starts[rows.end] - a.rows.starts[rows.start]) / 2 + rows.len();
            let mut part = Csr::with_capacity(n, rows.len(), entries);
            let mut local = LocalSystem::new(n);
            for i in rows {
                local.choose_pattern(a, i);
                local.gather(a);
                isa.run(
                    #[inline(always)]
                    || local.factorise(),
                );
                part.push_row(local.solve());
            }
            part
        });
        let factor = Csr::from_parts(engine, parts);
        let mut diagonal = Vector::zeros(n);
        engine.update([&mut diagonal], |rows, [diagonal]| {
            for (d, end) in diagonal.iter_mut().zip(&factor.starts[rows.start + 1..]) {
                *d = factor.values[end - 1];
            }
        });
        let ones = Vector::filled(n, 1.0);
        let transposed = factor.transpose(engine);
        let [lower, upper] = [&factor, &transposed].map(|triangle| {
            Sell::new::<Single>(engine, ScaledCsr::symmetric(triangle.rows(), &ones, true))
        });
        Ok(Self {
            lower,
            upper,
            diagonal,
            intermediate: ones,
            multi_intermediate: None,
        })
    }

    fn multi(&mut self) -> Option<&mut dyn MultiPreconditioner> {
        Some(self)
    }

    fn work(&self) -> usize {
        self.lower.work() + self.upper.work()
    }

    fn apply(&mut self, engine: &mut Engine, r: &Vector, output: PrecondOutput<'_>) -> f64 {
        let [rz] = engine.sweep(
            Product::Of(&self.lower, r),
            [(&self.diagonal).into()],
            [(&mut self.intermediate).into()],
            #[inline(always)]
            |product, [d], [intermediate]| {
                *intermediate = d * product;
                [*intermediate * product]
            },
        );
        output.write(
            engine,
            rz,
            Product::Of(&self.upper, &self.intermediate),
            [],
            #[inline(always)]
            |product, []| product,
        );
        rz
    }
}

impl MultiPreconditioner for Fsai {
    fn reserve_multi(&mut self) {
        (self.multi_intermediate).get_or_insert_with(|| MultiVector::zeros(self.diagonal.len()));
    }

    fn apply_multi(
        &mut self,
        engine: &mut Engine,
        r: &MultiVector,
        output: MultiOutput<'_>,
    ) -> Row {
        let intermediate = self.multi_intermediate.as_mut().expect("it was reserved");
        let lower = (
            MultiProduct::Of(&self.lower, r),
            Some((&self.diagonal).into()),
        );
        let [rz] = engine.sweep_multi(
            lower,
            [],
            [intermediate],
            #[inline(always)]
            |at, [], [intermediate]| {
                *intermediate = at.shared * at.product;
                [*intermediate * at.product]
            },
        );
        output.write(
            (engine, rz),
            MultiProduct::Of(&self.upper, intermediate),
            [],
            #[inline(always)]
            |product, []| product,
        );
        rz
    }
}
