//! The scaled matrix Â on which the loops iterate, beside A as the user gave it.

use super::scaling::Scaling;
use crate::{
    Matrix, Operator,
    kernel::{Engine, Output, Packed, Product, Rows, Vector},
};

/// Â = SAS.
pub(crate) struct Scaled<'a> {
    pub(super) form: Form<'a>,
    pub scaling: Scaling,
    /// The size of Â, against which a curvature counts as rounding.
    pub size: f64,
    /// How far below zero rounding can push a Rayleigh quotient.
    pub negativity: f64,
    /// The components, beside zero rows, on which the constant is a null vector.
    pub(super) floating: usize,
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
    /// How far below zero rounding can push a Rayleigh quotient.
    pub negativity: f64,
    /// The null vectors that the loops are kept clear of.
    pub floating: usize,
}

impl Scaled<'_> {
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

    /// The entries, unless A is an operator.
    pub fn matrix(&self) -> Option<ScaledMatrix<'_>> {
        match &self.form {
            Form::Matrix { given, packed } => Some(ScaledMatrix {
                rows: given.rows(),
                factors: &self.scaling.factors,
                packed,
                negativity: self.negativity,
                floating: self.floating,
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
