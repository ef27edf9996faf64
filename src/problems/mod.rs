//! Model problems, for trying the solver and for benchmarks.
//!
//! All are finite differences on a regular grid with zero boundary values, with the unknowns
//! numbered along the first axis first.
//!
//! ```
//! let a = spgsolve::problems::poisson_2d(100)?;
//! assert_eq!((a.rows(), a.nnz()), (10_000, 49_600));
//! # Ok::<(), spgsolve::problems::ProblemError>(())
//! ```

mod grid;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{CsrMatrix, kernel::with_default_fenv};
use grid::Grid;

/// Why a problem could not be generated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// The grid has 2³¹ points or more, or its matrix does not fit in memory.
    #[error(
        "a grid of side {0} is too large: it must have fewer than 2^31 points and fit in memory"
    )]
    TooLarge(usize),
    /// The contrast of [`diffusion_2d`] is out of range.
    #[error("the contrast must be a number from 1 to 1e100, not {0}")]
    Contrast(f64),
}

/// The five-point Laplacian on a `side` × `side` grid, with 4 on the diagonal.
pub fn poisson_2d(side: usize) -> Result<CsrMatrix, ProblemError> {
    Grid::<2>::new(side)?.assemble(|_, _| 1.0)
}

/// The seven-point Laplacian on a `side` × `side` × `side` grid, with 6 on the diagonal.
pub fn poisson_3d(side: usize) -> Result<CsrMatrix, ProblemError> {
    Grid::<3>::new(side)?.assemble(|_, _| 1.0)
}

/// −∇·(c∇u) on a `side` × `side` grid, with a coefficient c that jumps.
///
/// The square is cut into 16 × 16 patches, and `seed` decides for each whether c is 1 or
/// `contrast`. Neighbouring points are coupled by the harmonic mean of their coefficients.
pub fn diffusion_2d(side: usize, contrast: f64, seed: u64) -> Result<CsrMatrix, ProblemError> {
    const PATCHES: usize = 16;
    with_default_fenv(|| {
        if !(1.0..=1e100).contains(&contrast) {
            return Err(ProblemError::Contrast(contrast));
        }
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        let patches = [[(); PATCHES]; PATCHES]
            .map(|row| row.map(|()| if generator.random() { contrast } else { 1.0 }));
        let coefficient = |[i, j]: [usize; 2]| patches[j * PATCHES / side][i * PATCHES / side];
        Grid::new(side)?.assemble(|here, there| {
            let (p, q) = (coefficient(here), coefficient(there));
            2.0 * (p * q) / (p + q)
        })
    })
}

/// The problem: minimise ½xᵀAx − bᵀx subject to lower ≤ x ≤ upper.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BoundedProblem {
    /// The matrix A.
    pub a: CsrMatrix,
    /// The right-hand side b.
    pub b: Vec<f64>,
    /// The lower bound of each unknown.
    pub lower: Vec<f64>,
    /// The upper bound of each unknown.
    pub upper: Vec<f64>,
}

/// Elastic-plastic torsion of a square bar, an obstacle problem on a `side` × `side` grid.
///
/// The stress potential u satisfies −Δu = 5 on the unit square wherever |u| is less than the
/// distance to the boundary. The bar is plastic where that bound is reached.
pub fn torsion(side: usize) -> Result<BoundedProblem, ProblemError> {
    const TWIST: f64 = 5.0;
    with_default_fenv(|| {
        let grid = Grid::<2>::new(side)?;
        let a = grid.assemble(|_, _| 1.0)?;
        let spacing = 1.0 / (side + 1) as f64;
        let to_edge = |i: usize| (i + 1).min(side - i);
        let upper: Vec<f64> = grid
            .points()
            .map(|[i, j]| to_edge(i).min(to_edge(j)) as f64 * spacing)
            .collect();
        Ok(BoundedProblem {
            b: vec![TWIST * spacing * spacing; upper.len()],
            lower: upper.iter().map(|distance| -distance).collect(),
            a,
            upper,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_has_the_usual_stencil() {
        let a = poisson_2d(2).unwrap();
        assert_eq!(a.indices(), [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3]);
        assert_eq!(a.data()[..6], [4.0, -1.0, -1.0, -1.0, 4.0, -1.0]);

        let a = poisson_3d(3).unwrap();
        let centre = a.outer_view(13).unwrap();
        assert_eq!(centre.indices(), [4, 10, 12, 13, 14, 16, 22]);
        assert_eq!(centre.data(), [-1.0, -1.0, -1.0, 6.0, -1.0, -1.0, -1.0]);
    }

    #[test]
    fn diffusion_is_symmetric_seeded_and_has_the_contrast() {
        let a = diffusion_2d(50, 1e4, 1).unwrap();
        assert_eq!(a, a.transpose_view().to_csr());
        assert_eq!(a, diffusion_2d(50, 1e4, 1).unwrap());
        assert_ne!(a, diffusion_2d(50, 1e4, 2).unwrap());
        assert!(a.data().contains(&4.0) && a.data().contains(&4e4));
        assert_eq!(diffusion_2d(9, 1.0, 1), poisson_2d(9));
    }

    #[test]
    fn torsion_is_bounded_by_the_distance_to_the_boundary() {
        let problem = torsion(3).unwrap();
        assert_eq!(problem.upper[3..6], [0.25, 0.5, 0.25]);
        assert_eq!(problem.lower[4], -0.5);
        assert_eq!(problem.b, [5.0 / 16.0; 9]);
    }

    #[test]
    fn extreme_arguments_do_not_panic() {
        assert_eq!(poisson_3d(0).unwrap().rows(), 0);
        assert_eq!(poisson_3d(1291), Err(ProblemError::TooLarge(1291)));
        assert!(torsion(usize::MAX).is_err());
        assert!(diffusion_2d(4, f64::NAN, 0).is_err());
    }
}
