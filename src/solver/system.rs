//! A as the user gave it, and the scaled Â on which the loops iterate.

use super::{check, scaling::Scaling};
use crate::{
    Error, Matrix, Operator,
    error::{ensure_finite, ensure_length},
    kernel::{Double, Engine, Output, Packed, Product, ScaledRows, Vector},
    operator::Source,
    precond::ScaledMatrix,
    scalar::{noise, norm},
    step::Moments,
};

/// An operator whose size is within this factor of 1 needs no scaling, which saves two passes.
const MODERATE: f64 = 1e20;

/// What multiplies by Â.
pub(super) enum Scaled {
    Packed(Packed),
    Operator {
        /// An estimate of ‖A‖ from below.
        norm: f64,
        argument: Vector,
        product: Vector,
    },
}

/// Checks, scales and packs. `scratch` is overwritten.
pub(super) fn prepare(
    engine: &mut Engine,
    source: &mut Source<'_>,
    jacobi: bool,
    scratch: [&mut Vector; 2],
) -> Result<(Scaling, Scaled), Error> {
    match source {
        Source::Matrix(matrix) => prepare_matrix(engine, matrix, jacobi, scratch),
        Source::Operator(operator) => {
            prepare_operator(engine, &mut **operator, jacobi, scratch[0].len())
        }
    }
}

fn prepare_matrix(
    engine: &mut Engine,
    matrix: &Matrix<'_>,
    jacobi: bool,
    scratch: [&mut Vector; 2],
) -> Result<(Scaling, Scaled), Error> {
    let rows = matrix.rows();
    let diagonal = check::diagonal(engine, rows)?;
    let (scaling, diagonal) = if jacobi {
        (Scaling::jacobi(engine, diagonal), None)
    } else {
        let largest = diagonal.iter().copied().fold(0.0, f64::max);
        (Scaling::uniform(rows.count(), largest), Some(diagonal))
    };
    let packed = Packed::new::<Double>(
        engine,
        ScaledRows::symmetric(rows, &scaling.factors, jacobi),
    );
    if !check::looks_symmetric(engine, &packed, (&scaling, diagonal.as_ref()), scratch) {
        check::examine(engine, rows)?;
    }
    Ok((scaling, Scaled::Packed(packed)))
}

fn prepare_operator(
    engine: &mut Engine,
    operator: &mut dyn Operator,
    jacobi: bool,
    n: usize,
) -> Result<(Scaling, Scaled), Error> {
    let (mut argument, mut product) = (Vector::zeros(n), Vector::zeros(n));
    argument
        .iter_mut()
        .enumerate()
        .for_each(|(i, v)| *v = noise(i));
    operator.apply(&argument, &mut product);
    ensure_finite("the operator's product", &product)?;
    let norm = if n == 0 {
        0.0
    } else {
        norm(&product) / norm(&argument)
    };

    let scaling = match operator.diagonal().filter(|_| jacobi) {
        Some(given) => {
            ensure_length("the operator's diagonal", given, n)?;
            ensure_finite("the operator's diagonal", given)?;
            if let Some(i) = given.iter().position(|&d| d < 0.0) {
                let evidence = format!("diagonal entry {} is {:?}", i + 1, given[i]);
                return Err(Error::NotPositiveDefinite(evidence));
            }
            let mut diagonal = Vector::zeros(n);
            diagonal.copy_from_slice(given);
            Scaling::jacobi(engine, diagonal)
        }
        None if (1.0 / MODERATE..MODERATE).contains(&norm) => Scaling::uniform(n, 1.0),
        None => Scaling::uniform(n, norm),
    };
    Ok((
        scaling,
        Scaled::Operator {
            norm,
            argument,
            product,
        },
    ))
}

pub(super) struct System<'a> {
    pub source: Source<'a>,
    pub scaled: Scaled,
    /// Products so far in this solve.
    pub matvecs: usize,
}

impl System<'_> {
    /// Â·`v`, for a sweep.
    pub fn times<'s>(
        &'s mut self,
        engine: &mut Engine,
        scaling: &Scaling,
        v: &'s Vector,
    ) -> Product<'s> {
        self.matvecs += 1;
        let (operator, argument, product) = match (&mut self.scaled, &mut self.source) {
            (Scaled::Packed(packed), _) => return Product::Of(packed, v),
            (
                Scaled::Operator {
                    argument, product, ..
                },
                Source::Operator(operator),
            ) => (operator, argument, product),
            (Scaled::Operator { .. }, Source::Matrix(_)) => {
                unreachable!("a matrix is always packed")
            }
        };
        if !scaling.is_jacobi && scaling.centre == 1.0 {
            operator.apply(v, product);
        } else {
            engine.scale(&scaling.factors, Output::moving(v, argument));
            operator.apply(argument, product);
            engine.scale(&scaling.factors, (&mut *product).into());
        }
        Product::Stored(product)
    }

    /// Sets `w` = Â·`v`, and returns vᵀv, vᵀw and wᵀw.
    pub fn multiply(
        &mut self,
        engine: &mut Engine,
        scaling: &Scaling,
        v: &Vector,
        w: &mut Vector,
    ) -> Moments {
        let product = self.times(engine, scaling, v);
        let [c0, c1, c2] = engine.sweep(
            product,
            [v.into()],
            [w.into()],
            #[inline(always)]
            |product, [v], [w]| {
                *w = product;
                [v * v, v * product, product * product]
            },
        );
        Moments { c0, c1, c2 }
    }

    /// The size of Â, against which a curvature counts as negative or as rounding.
    pub fn scaled_norm(&self, scaling: &Scaling) -> f64 {
        match self.scaled {
            Scaled::Operator { norm, .. } if !scaling.is_jacobi => {
                norm * scaling.centre * scaling.centre
            }
            _ => 1.0,
        }
    }

    /// The entries, unless A is an operator.
    pub fn matrix<'s>(&'s self, scaling: &'s Scaling) -> Option<ScaledMatrix<'s>> {
        match (&self.source, &self.scaled) {
            (Source::Matrix(matrix), Scaled::Packed(packed)) => Some(ScaledMatrix {
                rows: matrix.rows(),
                factors: &scaling.factors,
                packed,
            }),
            _ => None,
        }
    }

    pub fn nnz(&self) -> usize {
        match &self.source {
            Source::Matrix(matrix) => matrix.nnz(),
            Source::Operator(_) => 0,
        }
    }
}
