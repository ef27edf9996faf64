//! The V-cycle of `mod.rs` on the eight columns of a multivector.

use std::array;

use super::{Amg, Coarse, smoothing::Relaxation};
use crate::{
    kernel::{Engine, MultiProduct, MultiVector, Row},
    precond::{MultiOutput, MultiPreconditioner},
};

impl MultiPreconditioner for Amg {
    fn reserve_multi(&mut self) {
        let pair = |len: usize| [len; 2].map(MultiVector::zeros);
        match self {
            Self::Direct(direct) => direct.reserve_multi(),
            Self::Smoothed {
                z, coarse, multi, ..
            } => {
                multi.get_or_insert_with(|| pair(z.len()));
                if let Some(coarse) = coarse {
                    coarse.multi.get_or_insert_with(|| pair(coarse.z.len()));
                    coarse.hierarchy.reserve_multi();
                }
            }
        }
    }

    fn apply_multi(
        &mut self,
        engine: &mut Engine,
        r: &MultiVector,
        output: MultiOutput<'_>,
    ) -> Row {
        let (relaxation, coarse, multi) = match self {
            Self::Direct(direct) => return direct.apply_multi(engine, r, output),
            Self::Smoothed {
                smoother,
                coarse,
                multi,
                ..
            } => (smoother.relaxation(), coarse, multi),
        };
        let [z, scratch] = multi.as_mut().expect("it was reserved");
        let mut rz = pre_smooth(engine, relaxation, r, [z, scratch]);
        let residual = match relaxation {
            Relaxation::Eliminated(_) => r,
            _ => &*scratch,
        };
        if let Some(Coarse {
            transfer,
            hierarchy,
            multi,
            ..
        }) = coarse.as_deref_mut()
        {
            let [coarse_r, coarse_z] = multi.as_mut().expect("it was reserved");
            transfer.restrict_multi(engine, residual, coarse_r);
            let coarse_rz = hierarchy.apply_multi(engine, coarse_r, coarse_z.into());
            rz = array::from_fn(|column| rz[column] + coarse_rz[column]);
            transfer.prolong_multi(engine, coarse_z, z);
        }
        post_smooth((engine, rz), relaxation, [r, z], scratch, output);
        rz
    }
}

/// Smooths from z = 0. Writes the residual, unless the level is eliminated, and returns zᵀ(2r − Âz).
fn pre_smooth(
    engine: &mut Engine,
    relaxation: Relaxation<'_>,
    r: &MultiVector,
    [z, residual]: [&mut MultiVector; 2],
) -> Row {
    match relaxation {
        Relaxation::Eliminated(mask) => {
            let [rz] = engine.sweep_multi(
                (MultiProduct::Stored(r), Some(mask.into())),
                [],
                [z],
                #[inline(always)]
                |r, [], [z]| {
                    *z = r.shared * r.product;
                    [*z * *z]
                },
            );
            rz
        }
        Relaxation::OneStep(a, weight) => {
            let [rz] = engine.sweep_multi(
                (MultiProduct::Of(a, r), None),
                [r],
                [z, residual],
                #[inline(always)]
                move |ar, [r], [z, residual]| {
                    (*z, *residual) = (weight * r, r - weight * ar.product);
                    [*z * (r + *residual)]
                },
            );
            rz
        }
        Relaxation::TwoSteps(a, [first, second]) => {
            engine.sweep_multi(
                (MultiProduct::Of(a, r), None),
                [r],
                [z],
                #[inline(always)]
                move |ar, [r], [z]| {
                    *z = (first + second) * r - first * second * ar.product;
                    []
                },
            );
            let [rz] = engine.sweep_multi(
                (MultiProduct::Of(a, z), None),
                [r, z],
                [residual],
                #[inline(always)]
                |az, [r, z], [residual]| {
                    *residual = r - az.product;
                    [z * (r + *residual)]
                },
            );
            rz
        }
    }
}

fn post_smooth(
    (engine, rz): (&mut Engine, Row),
    relaxation: Relaxation<'_>,
    [r, z]: [&MultiVector; 2],
    scratch: &mut MultiVector,
    output: MultiOutput<'_>,
) {
    let (a, weight, z) = match relaxation {
        Relaxation::Eliminated(_) => return output.copy_from(engine, rz, z),
        Relaxation::OneStep(a, weight) => (a, weight, z),
        Relaxation::TwoSteps(a, [first, second]) => {
            engine.sweep_multi(
                (MultiProduct::Of(a, z), None),
                [r, z],
                [scratch],
                #[inline(always)]
                move |az, [r, z], [next]| {
                    *next = z + second * (r - az.product);
                    []
                },
            );
            (a, first, &*scratch)
        }
    };
    output.write(
        (engine, rz),
        MultiProduct::Of(a, z),
        [r, z],
        #[inline(always)]
        move |az, [r, z]| z + weight * (r - az),
    );
}
