//! Preconditioners. Applying a built-in one is a few products on the tuned kernel.

mod amg;
mod fsai;
mod nature;

use std::{fmt, str::FromStr};

use self::fsai::Fsai;
pub(crate) use self::{amg::Amg, nature::Nature};
use crate::{
    Error,
    kernel::{Engine, Input, Packed, Product, Rows, Vector},
    solver::scaling::Scaling,
};

/// The choice of preconditioner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precond {
    /// Starts with Jacobi, and moves to a stronger one when the convergence seen says that it pays.
    #[default]
    Auto,
    /// None: the iteration of the paper.
    None,
    /// The diagonal of A. It is folded into the matrix, and costs nothing to apply.
    Jacobi,
    /// A factorised sparse approximate inverse. It exists for every positive definite matrix.
    Fsai,
    /// Aggregation multigrid, for matrices like those of diffusion, networks and solid elasticity.
    Amg,
    /// In a report, a user's [`Preconditioner`]. It cannot be chosen by name.
    Custom,
}

impl Precond {
    /// The name that [`FromStr`] takes and reports give.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::None => "none",
            Self::Jacobi => "jacobi",
            Self::Fsai => "fsai",
            Self::Amg => "amg",
            Self::Custom => "custom",
        }
    }
}

impl fmt::Display for Precond {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Precond {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let choices = [Self::Auto, Self::None, Self::Jacobi, Self::Fsai, Self::Amg];
        crate::error::choose("preconditioner", name, &choices, Self::name)
    }
}

/// An approximate inverse M⁻¹ of A, which must be linear, symmetric and positive definite.
///
/// The solver calls it on the thread that called the solver. Closures implement it.
///
/// ```
/// use spgsolve::{Options, Precond, Solver};
///
/// let mut solver = Solver::new(spgsolve::problems::poisson_2d(10)?, &Options::new())?;
/// solver.set_preconditioner(|r: &[f64], z: &mut [f64]| {
///     z.iter_mut().zip(r).for_each(|(z, r)| *z = r / 4.0);
/// })?;
/// let report = solver.solve(&[1.0; 100], &mut [0.0; 100])?;
/// assert!(report.converged() && report.precond == Precond::Custom);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Preconditioner {
    /// Overwrites `z` with M⁻¹·`r`.
    fn apply(&mut self, r: &[f64], z: &mut [f64]);
}

impl<F: FnMut(&[f64], &mut [f64])> Preconditioner for F {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self(r, z);
    }
}

/// A matrix A with its Jacobi scaling: Â = SAS has a unit diagonal.
#[derive(Clone, Copy)]
pub(crate) struct ScaledMatrix<'a> {
    pub rows: Rows<'a>,
    /// The diagonal of S. A zero takes an unknown out: that of a zero row, or one that a bound holds.
    pub factors: &'a Vector,
    pub packed: &'a Packed,
}

/// Where M⁻¹r goes. A preconditioner knows rᵀM⁻¹r before its last sweep, so that sweep can make
/// the next direction of conjugate gradients as well.
pub(crate) struct Target<'a> {
    vector: &'a mut Vector,
    last_form: f64,
}

impl<'a> Target<'a> {
    /// `p` becomes M⁻¹r + βp, where β is rᵀM⁻¹r over its value in the step before.
    pub fn conjugate(p: &'a mut Vector, last_form: f64) -> Self {
        Self {
            vector: p,
            last_form,
        }
    }

    /// The last sweep, in which `entry` gives an entry of M⁻¹r. `form` is rᵀM⁻¹r.
    fn write<const I: usize>(
        self,
        engine: &mut Engine,
        form: f64,
        product: Product<'_>,
        inputs: [Input<'_>; I],
        entry: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy,
    ) {
        let (beta, overwrites) = (form / self.last_form, self.last_form == f64::INFINITY);
        engine.sweep(
            product,
            inputs,
            [self.vector.into()],
            #[inline(always)]
            move |product, inputs, [p]| {
                *p = entry(product, inputs) + if overwrites { 0.0 } else { beta * *p };
                []
            },
        );
    }

    fn copy_from(self, engine: &mut Engine, form: f64, z: &Vector) {
        self.write(
            engine,
            form,
            Product::Stored(z),
            [],
            #[inline(always)]
            |z, []| z,
        );
    }
}

impl<'a> From<&'a mut Vector> for Target<'a> {
    /// `z` becomes M⁻¹r.
    fn from(z: &'a mut Vector) -> Self {
        Self::conjugate(z, f64::INFINITY)
    }
}

/// An approximate inverse of Â.
pub(crate) enum Inverse<'a> {
    Fsai(Fsai),
    Amg(Amg),
    Custom {
        user: Box<dyn Preconditioner + Send + 'a>,
        unscaled: Vector,
        z: Vector,
    },
}

impl<'a> Inverse<'a> {
    /// Builds `precond`, if it is more than a scaling. `earlier` was built on the same pattern.
    pub fn build(
        precond: Precond,
        engine: &mut Engine,
        a: ScaledMatrix<'_>,
        earlier: Option<&Self>,
    ) -> Result<Option<Self>, Error> {
        Ok(match (precond, earlier) {
            (Precond::Fsai, _) => Some(Self::Fsai(Fsai::new(engine, a)?)),
            (Precond::Amg, Some(Self::Amg(earlier))) => {
                Some(Self::Amg(Amg::new(engine, a, Some(earlier))?))
            }
            (Precond::Amg, _) => Some(Self::Amg(Amg::new(engine, a, None)?)),
            _ => None,
        })
    }

    pub fn custom(user: Box<dyn Preconditioner + Send + 'a>, n: usize) -> Self {
        Self::Custom {
            user,
            unscaled: Vector::zeros(n),
            z: Vector::zeros(n),
        }
    }

    /// The cost of an application, in the units of [`Packed::work`].
    pub fn work(&self) -> usize {
        match self {
            Self::Fsai(fsai) => fsai.work(),
            Self::Amg(amg) => amg.work(),
            Self::Custom { .. } => 0,
        }
    }

    /// Sends M⁻¹r to `target`, and returns rᵀM⁻¹r.
    pub fn apply(
        &mut self,
        engine: &mut Engine,
        scaling: &Scaling,
        r: &Vector,
        target: Target<'_>,
    ) -> f64 {
        match self {
            Self::Fsai(fsai) => fsai.apply(engine, r, target),
            Self::Amg(amg) => amg.apply(engine, r, target),
            Self::Custom { user, unscaled, z } => {
                // The user's M⁻¹ is for A, so the one for Â is S⁻¹M⁻¹S⁻¹.
                let unscale =
                    |entry: f64, factor: f64| if factor > 0.0 { entry / factor } else { 0.0 };
                engine.sweep(
                    Product::Stored(r),
                    [(&scaling.factors).into()],
                    [(&mut *unscaled).into()],
                    #[inline(always)]
                    move |r, [factor], [unscaled]| {
                        *unscaled = unscale(r, factor);
                        []
                    },
                );
                user.apply(unscaled, z);
                let [rz] = engine.sweep(
                    Product::Stored(r),
                    [(&scaling.factors).into()],
                    [z.into()],
                    #[inline(always)]
                    move |r, [factor], [z]| {
                        *z = unscale(*z, factor);
                        [r * *z]
                    },
                );
                target.copy_from(engine, rz, z);
                rz
            }
        }
    }
}
