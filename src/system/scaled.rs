//! The scaled matrix Â on which the loops iterate, beside A as the user gave it.

use super::{
    check,
    scaling::{Scaling, Weights},
};
use crate::{
    Error, Matrix, Operator,
    kernel::{Double, Engine, Output, Packed, Product, Rows, ScaledRows, Vector, scalar::noise},
    vocabulary::{ensure_finite, ensure_length, ensure_memory},
};

/// An operator whose size is within this factor of 1 needs no scaling, which saves two passes.
const MODERATE: f64 = 1e20;

/// Â = SAS.
pub(crate) struct Scaled<'a> {
    pub(super) form: Form<'a>,
    pub scaling: Scaling,
    /// Products so far in this solve.
    pub matvecs: usize,
}

pub(super) enum Form<'a> {
    Matrix {
        given: Matrix<'a>,
        packed: Packed,
    },
    Operator {
        given: Box<dyn Operator + Send + 'a>,
        /// An estimate of ‖A‖ from below.
        norm: f64,
        argument: Vector,
        product: Vector,
    },
}

/// A matrix A with its Jacobi scaling: Â = SAS has a unit diagonal.
#[derive(Clone, Copy)]
pub(crate) struct ScaledMatrix<'a> {
    pub rows: Rows<'a>,
    /// The diagonal of S. A zero takes an unknown out.
    pub factors: &'a Vector,
    pub packed: &'a Packed,
}

impl<'a> Scaled<'a> {
    pub(super) fn from_matrix(
        engine: &mut Engine,
        given: Matrix<'a>,
        jacobi: bool,
        scratch: [&mut Vector; 2],
    ) -> Result<(Self, Weights), Error> {
        let (scaling, weights, packed) = prepare(engine, given.rows(), jacobi, scratch)?;
        Ok((Self::new(Form::Matrix { given, packed }, scaling), weights))
    }

    pub(super) fn from_operator(
        engine: &mut Engine,
        mut given: Box<dyn Operator + Send + 'a>,
        jacobi: bool,
    ) -> Result<(Self, Weights), Error> {
        let n = given.dim();
        let (mut argument, mut product) = (Vector::zeros(n), Vector::zeros(n));
        engine.update([&mut argument], |rows, [probe]| {
            rows.zip(probe).for_each(|(i, entry)| *entry = noise(i));
        });
        given.apply(&argument, &mut product);
        ensure_finite("the operator's product", &product)?;
        let norm = match n {
            0 => 0.0,
            _ => engine.norm(&product) / engine.norm(&argument),
        };
        let (scaling, weights) = match given.diagonal().filter(|_| jacobi) {
            Some(entries) => {
                ensure_length("the operator's diagonal", entries, n)?;
                ensure_finite("the operator's diagonal", entries)?;
                check::ensure_not_negative(entries)?;
                let mut diagonal = Vector::zeros(n);
                diagonal.copy_from_slice(entries);
                Scaling::jacobi(engine, diagonal)
            }
            None if (1.0 / MODERATE..MODERATE).contains(&norm) => Scaling::uniform(n, 1.0),
            None => Scaling::uniform(n, norm),
        };
        let form = Form::Operator {
            given,
            norm,
            argument,
            product,
        };
        Ok((Self::new(form, scaling), weights))
    }

    fn new(form: Form<'a>, scaling: Scaling) -> Self {
        Self {
            form,
            scaling,
            matvecs: 0,
        }
    }

    pub(super) fn update_values(
        &mut self,
        engine: &mut Engine,
        values: &[f64],
        scratch: [&mut Vector; 2],
        follow: impl FnOnce(&mut Engine, ScaledMatrix<'_>) -> Result<(), Error>,
    ) -> Result<Weights, Error> {
        let Form::Matrix { given, packed } = &mut self.form else {
            return Err(Error::InvalidOption(
                "an operator has no values to update".into(),
            ));
        };
        let values = given.arrange(values)?;
        let rows = Rows {
            values: &values,
            ..given.rows()
        };
        ensure_memory(Packed::most_bytes(values.len()))?;
        let (scaling, weights, repacked) = prepare(engine, rows, self.scaling.is_jacobi, scratch)?;
        let a = ScaledMatrix {
            rows,
            factors: &scaling.factors,
            packed: &repacked,
        };
        follow(engine, a)?;
        given.set_values(values);
        (self.scaling, *packed) = (scaling, repacked);
        Ok(weights)
    }

    /// Â·`v`, for a sweep.
    pub fn times<'s>(&'s mut self, engine: &mut Engine, v: &'s Vector) -> Product<'s> {
        self.matvecs += 1;
        let scaling = &self.scaling;
        match &mut self.form {
            Form::Matrix { packed, .. } => Product::Of(packed, v),
            Form::Operator {
                given,
                argument,
                product,
                ..
            } => {
                if !scaling.is_jacobi && scaling.centre == 1.0 {
                    given.apply(engine.operand(v).entries(), product);
                } else {
                    engine.scale(&scaling.factors, Output::moving(v, argument));
                    given.apply(engine.operand(argument).entries(), product);
                    engine.scale(&scaling.factors, (&mut *product).into());
                }
                Product::Stored(product)
            }
        }
    }

    /// The size of Â, against which a curvature counts as negative or as rounding.
    pub fn size(&self) -> f64 {
        match self.form {
            Form::Operator { norm, .. } if !self.scaling.is_jacobi => {
                norm * self.scaling.centre * self.scaling.centre
            }
            _ => 1.0,
        }
    }

    /// The entries, unless A is an operator.
    pub fn matrix(&self) -> Option<ScaledMatrix<'_>> {
        match &self.form {
            Form::Matrix { given, packed } => Some(ScaledMatrix {
                rows: given.rows(),
                factors: &self.scaling.factors,
                packed,
            }),
            Form::Operator { .. } => None,
        }
    }

    pub fn dim(&self) -> usize {
        self.scaling.factors.len()
    }

    pub fn nnz(&self) -> usize {
        self.matrix().map_or(0, |a| a.rows.values.len())
    }
}

/// Checks, scales and packs a matrix.
fn prepare(
    engine: &mut Engine,
    rows: Rows<'_>,
    jacobi: bool,
    scratch: [&mut Vector; 2],
) -> Result<(Scaling, Weights, Packed), Error> {
    let (diagonal, largest) = check::diagonal(engine, rows)?;
    let ((scaling, weights), diagonal) = if jacobi {
        (Scaling::jacobi(engine, diagonal), None)
    } else {
        (Scaling::uniform(rows.count(), largest), Some(diagonal))
    };
    let packed = Packed::new::<Double>(
        engine,
        ScaledRows::symmetric(rows, &scaling.factors, jacobi),
    );
    if !check::looks_symmetric(engine, &packed, (&scaling, diagonal.as_ref()), scratch) {
        check::examine(engine, rows)?;
    }
    Ok((scaling, weights, packed))
}
