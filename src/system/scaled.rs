//! The scaled matrix Â with which the iteration computes, together with A as the user gave it.

use super::{accurate, hints::Hints, order::UnknownOrder, scaling::Scaling};
use crate::{
    Error, Matrix, Operator,
    kernel::{
        Csr, CsrView, Engine, Exclusive, MultiProduct, MultiVector, Output, Product, Sell, Vector,
    },
    operator::ValueOrder,
};

/// Â = SAS.
pub(crate) struct Scaled<'a> {
    pub(super) form: MatrixOrOperator<'a>,
    /// In the user's order.
    pub scaling: Scaling,
    pub order: UnknownOrder,
    pub(super) hints: Hints,
    /// About the norm of Â. Curvatures are compared with it.
    pub size: f64,
    /// How far below zero rounding can push a Rayleigh quotient.
    pub negativity: f64,
    /// The number of constant null vectors, without those of zero rows.
    pub(super) known_null_vectors: usize,
    /// The global numbers of rows and of entries.
    pub totals: [usize; 2],
    /// Storage for a product in twice the precision, and whether this solve now uses such products.
    pub(super) accurate_product: Option<Vector>,
    pub is_accurate: bool,
    /// Products so far in this solve.
    pub matvecs: usize,
}

#[allow(clippy::large_enum_variant, reason = "a solver has just one")]
pub(super) enum MatrixOrOperator<'a> {
    Matrix {
        given: Matrix<'a>,
        arranged: Arranged,
    },
    Operator {
        given: Exclusive<Box<dyn Operator + Send + 'a>>,
        /// An estimate of ‖A‖ from below.
        norm: f64,
        argument: Vector,
        product: Vector,
    },
}

/// A matrix in the internal order.
pub(super) struct Arranged {
    /// The reordered A and diagonal of S, or none if the internal order is the user's.
    pub reordered: Option<(Csr, Vector)>,
    pub packed: Sell,
}

impl Arranged {
    /// A and the diagonal of S in the internal order, given those in the user's.
    pub fn or_given<'s>(
        &'s self,
        rows: CsrView<'s>,
        factors: &'s Vector,
    ) -> (CsrView<'s>, &'s Vector) {
        match &self.reordered {
            Some((matrix, factors)) => (matrix.rows(), factors),
            None => (rows, factors),
        }
    }
}

/// A matrix A in the internal order, with its Jacobi scaling: Â = SAS has a unit diagonal.
#[derive(Clone, Copy)]
pub(crate) struct ScaledMatrix<'a> {
    pub rows: CsrView<'a>,
    /// The diagonal of S. A zero eliminates its unknown.
    pub factors: &'a Vector,
    pub packed: &'a Sell,
    pub order: &'a UnknownOrder,
    /// A and the user's coordinates or near-null vectors, both in the user's order.
    pub given: CsrView<'a>,
    pub hints: &'a Hints,
    /// How far below zero rounding can push a Rayleigh quotient.
    pub negativity: f64,
    /// The number of null vectors that are projected out of the gradient.
    pub known_null_vectors: usize,
}

impl Scaled<'_> {
    /// The product Â·`v`, which the sweep that takes it computes.
    pub fn times<'s>(&'s mut self, engine: &mut Engine, v: &'s Vector) -> Product<'s> {
        self.matvecs += 1;
        let scaling = &self.scaling;
        match &mut self.form {
            MatrixOrOperator::Matrix { given, arranged } => match &mut self.accurate_product {
                Some(product) if self.is_accurate => {
                    let a = arranged.or_given(given.rows(), &scaling.factors);
                    accurate::multiply(engine, (a.0, a.1), v, product);
                    Product::Stored(product)
                }
                _ => Product::Of(&arranged.packed, v),
            },
            MatrixOrOperator::Operator {
                given,
                argument,
                product,
                ..
            } => {
                if !scaling.is_jacobi && scaling.centre == 1.0 {
                    given.get_mut().apply(v, product);
                } else {
                    engine.scale(&scaling.factors, Output::moving(v, argument));
                    given.get_mut().apply(argument, product);
                    engine.scale(&scaling.factors, (&mut *product).into());
                }
                Product::Stored(product)
            }
        }
    }

    /// The same for a multivector. A must be a matrix that is not distributed.
    pub fn times_multi<'s>(&'s self, v: &'s MultiVector) -> MultiProduct<'s> {
        MultiProduct::Of(self.given().expect("A is a matrix").1, v)
    }

    /// Allocates the vector for products in twice the precision, which iterative refinement uses.
    pub fn reserve_accurate_product(&mut self) {
        let n = self.dim();
        self.accurate_product
            .get_or_insert_with(|| Vector::zeros(n));
    }

    /// The entries, unless A is an operator.
    pub fn matrix(&self) -> Option<ScaledMatrix<'_>> {
        let MatrixOrOperator::Matrix { given, arranged } = &self.form else {
            return None;
        };
        let (rows, factors) = arranged.or_given(given.rows(), &self.scaling.factors);
        Some(ScaledMatrix {
            rows,
            factors,
            packed: &arranged.packed,
            order: &self.order,
            given: given.rows(),
            hints: &self.hints,
            negativity: self.negativity,
            known_null_vectors: self.known_null_vectors,
        })
    }

    /// The entries in the user's order, and the packed matrix, which can fetch ghost values under
    /// MPI.
    pub(super) fn given(&self) -> Option<(CsrView<'_>, &Sell)> {
        match &self.form {
            MatrixOrOperator::Matrix { given, arranged } => Some((given.rows(), &arranged.packed)),
            MatrixOrOperator::Operator { .. } => None,
        }
    }

    /// A as the user gave it, for loading new values.
    pub fn given_matrix(&self) -> Result<&Matrix<'_>, Error> {
        match &self.form {
            MatrixOrOperator::Matrix { given, .. } => Ok(given),
            MatrixOrOperator::Operator { .. } => Err(Error::InvalidOption(
                "an operator has no values to update".into(),
            )),
        }
    }

    pub fn set_value_order(&mut self, order: ValueOrder<'static>) {
        if let MatrixOrOperator::Matrix { given, .. } = &mut self.form {
            given.set_value_order(order);
        }
    }

    /// The diagonal of S, in the internal order.
    pub fn factors(&self) -> &Vector {
        self.matrix().map_or(&self.scaling.factors, |a| a.factors)
    }

    /// The number of local rows.
    pub fn dim(&self) -> usize {
        self.scaling.factors.len()
    }

    /// The global number of the first local row.
    pub fn first_row(&self) -> usize {
        self.given().map_or(0, |(a, _)| a.first())
    }
}
