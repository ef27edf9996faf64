//! The set-up of a matrix or an operator: its checks, its scaling, and what is learnt about it.

use super::{
    check, dirichlet::DirichletRows, null_space::ConstantNullSpace, order::UnknownOrder,
    rounding::Rounding, row_scales::RowScales, scaled::Arranged, scaling::Scaling,
    scan::DiagonalScan, weights::Weights,
};
use crate::{
    Error, Operator,
    kernel::{CsrView, Double, Engine, ScaledCsr, Sell, Vector, outside_attempt, scalar::noise},
    vocabulary::{ensure_finite, ensure_length},
};

/// An operator whose norm is within this factor of 1 is not scaled, which saves two passes a step.
const MODERATE: f64 = 1e20;
/// The entries of a product count as summing to zero if their sum is below this share of its
/// greatest possible value.
const BALANCED: f64 = 1e-10;
/// A Rayleigh quotient of Â further below zero than this cannot come from rounding in double
/// precision.
const NEGATIVE_CURVATURE: f64 = 1e-11;

/// What set-up found out about A.
pub(crate) struct Properties {
    pub(super) dirichlet: DirichletRows,
    pub(super) null_space: Option<ConstantNullSpace>,
    pub(super) rounding: Rounding,
    pub(super) is_asymmetric: bool,
}

impl Properties {
    /// The number of constant null vectors, without those of zero rows.
    pub(super) fn null_vector_count(&self) -> usize {
        self.null_space
            .as_ref()
            .map_or(0, |null_space| null_space.coupled_count)
    }
}

pub(super) struct Prepared {
    pub scaling: Scaling,
    pub weights: Weights,
    pub properties: Properties,
    /// About the norm of Â.
    pub size: f64,
    /// How far below zero rounding can push a Rayleigh quotient of Â.
    pub negativity: f64,
}

/// Checks, scales, reorders and packs a matrix. The two vectors are overwritten.
pub(super) fn matrix(
    engine: &mut Engine,
    (a, order): (CsrView<'_>, &UnknownOrder),
    jacobi: bool,
    [u, v]: [&mut Vector; 2],
) -> Result<(Arranged, Prepared), Error> {
    let rounding = Rounding::of(a.comm(), a.values);
    let scan = DiagonalScan::new(engine, a, rounding.imbalance());
    let dirichlet = DirichletRows::find(engine, a, &scan);
    if scan.has_fault {
        check::examine(engine, a, &dirichlet, rounding)?;
    }
    // Unit Dirichlet rows can leave entries on one side of the diagonal only. But so does one
    // triangle of a matrix with a unit diagonal, which must still be refused.
    let has_unit_diagonal = (scan.least, scan.largest) == (1.0, 1.0);
    if dirichlet.has_kept_columns && (has_unit_diagonal || !dirichlet.are_unit_rows(a.comm())) {
        check::ensure_both_triangles(a)?;
    }
    let scales = RowScales::of_matrix(a, &scan);
    let null_space = scan
        .may_have_constant_null_vector
        .then(|| {
            ConstantNullSpace::find(
                engine,
                (a, &scan.diagonal),
                rounding,
                &dirichlet,
                [&mut **u, &mut **v],
            )
        })
        .flatten();

    let mut diagonal = scan.diagonal;
    dirichlet.erase(&mut diagonal);
    let ((scaling, unscaling), diagonal) = if jacobi {
        // Â's unit diagonal is not stored, so changing the scaling makes the null vectors exact at
        // no cost.
        if let Some(null_space) = null_space.as_ref().filter(|_| rounding.shows()) {
            null_space.zero_row_sums(u, &mut diagonal);
        }
        (Scaling::jacobi(engine, diagonal), None)
    } else {
        let (mut scaling, unscaling) = Scaling::uniform(a.count(), scan.largest);
        dirichlet.erase(&mut scaling.factors);
        ((scaling, unscaling), Some(diagonal))
    };
    let reordered = order
        .matrix(engine, a)?
        .zip(order.copy(engine, &scaling.factors));
    let (rows, factors) = reordered
        .as_ref()
        .map_or((a, &scaling.factors), |(matrix, factors)| {
            (matrix.rows(), factors)
        });
    let packed = Sell::new::<Double>(engine, ScaledCsr::symmetric(rows, factors, jacobi));
    let is_asymmetric = !check::looks_symmetric(
        engine,
        (&packed, a.first()),
        (&scaling, diagonal.as_ref()),
        [u, v],
    ) && check::examine(engine, a, &dirichlet, rounding)?;
    let row_length = a.comm().total(a.values.len()) as f64 / a.total().max(1) as f64;
    let prepared = Prepared {
        scaling,
        weights: Weights::new(engine, (a.count(), order), unscaling, scales),
        properties: Properties {
            dirichlet,
            null_space,
            rounding,
            is_asymmetric,
        },
        size: 1.0,
        negativity: rounding.negativity(row_length).max(NEGATIVE_CURVATURE),
    };
    Ok((Arranged { reordered, packed }, prepared))
}

/// Scales an operator after one product with a random vector. Also returns an estimate of ‖A‖ from
/// below.
pub(super) fn operator(
    engine: &mut Engine,
    a: &mut dyn Operator,
    jacobi: bool,
    [probe, product]: [&mut Vector; 2],
) -> Result<(f64, Prepared), Error> {
    let n = a.dim();
    // No entry of the random vector is small, so the product's entries indicate the sizes of the
    // rows.
    engine.update([probe], |rows, [probe]| {
        for (i, entry) in rows.zip(probe) {
            *entry = noise(i) + 1.0_f64.copysign(noise(i));
        }
    });
    outside_attempt(|| a.apply(probe, product));
    ensure_finite("the operator's product", product)?;
    let norm = match n {
        0 => 0.0,
        _ => engine.norm(product) / engine.norm(probe),
    };
    let (scaling, unscaling) = match a.diagonal().filter(|_| jacobi) {
        Some(entries) => {
            ensure_length("the operator's diagonal", entries, n)?;
            ensure_finite("the operator's diagonal", entries)?;
            check::ensure_not_negative(0, entries)?;
            let mut diagonal = Vector::zeros(n);
            diagonal.copy_from_slice(entries);
            Scaling::jacobi(engine, diagonal)
        }
        None => {
            let is_moderate = (1.0 / MODERATE..MODERATE).contains(&norm);
            Scaling::uniform(n, if is_moderate { 1.0 } else { norm })
        }
    };
    // Without Jacobi the diagonal has not been checked.
    let is_valid = |entries: &&[f64]| entries.len() == n && entries.iter().all(|d| d.is_finite());
    let scales = match a.diagonal().filter(is_valid) {
        Some(entries) => RowScales::of_diagonal(engine, entries),
        None => RowScales::of_product(engine, product),
    };

    // If A·1 = 0, the entries of any product sum to 0. So most operators are ruled out without a
    // second product.
    probe.fill(1.0);
    let (rounding, root) = (Rounding::DOUBLE, (n as f64).sqrt());
    let is_singular = n > 0
        && engine.serial_dot(probe, product).abs() <= BALANCED * root * engine.norm(product)
        && {
            outside_attempt(|| a.apply(probe, product));
            engine.norm(product) <= rounding.imbalance() * norm * root
        };
    let size = if scaling.is_jacobi {
        1.0
    } else {
        norm * scaling.centre * scaling.centre
    };
    let prepared = Prepared {
        scaling,
        weights: Weights::new(engine, (n, &UnknownOrder::default()), unscaling, scales),
        properties: Properties {
            dirichlet: DirichletRows::none(),
            null_space: is_singular.then(|| ConstantNullSpace::whole(n)),
            rounding,
            is_asymmetric: false,
        },
        size,
        negativity: NEGATIVE_CURVATURE * size,
    };
    Ok((norm, prepared))
}
