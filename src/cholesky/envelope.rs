//! The factorisation PAPᵀ = LDLᵀ of a small matrix, stored densely within its envelope.
//!
//! It does more arithmetic than the supernodal factor. But it needs no symbolic analysis, and its
//! loops run over whole SIMD registers without indices, so on a small matrix it is done first.
//!
//! Source: George and Liu, *Computer Solution of Large Sparse Positive Definite Systems* (1981),
//! chapter 4. For each column k, and each later column j within its envelope,
//!
//! ```text
//! dₖ = aₖₖ,    lᵢₖ = aᵢₖ/dₖ,    aᵢⱼ ← aᵢⱼ − aⱼₖ·lᵢₖ
//! ```

use std::array;

use crate::kernel::{COLUMNS as LANES, CsrView, Isa, Row as Lanes, prefetch, scalar::dot};

/// Above this many unknowns, or this many operations on a register, a general set-up is faster.
const MOST_UNKNOWNS: usize = 2048;
const MOST_WORK: usize = 400_000;
/// Below this work for each entry of A, a better order could not pay for itself.
const LITTLE_WORK_PER_ENTRY: usize = 24;
/// A pivot must keep this share of its diagonal entry. Otherwise A may be singular or have
/// penalties, and needs the care of the general solver.
const LEAST_PIVOT: f64 = 1e-3;
/// The relative difference of mirrored entries that counts as rounding.
const ASYMMETRY: f64 = 1e-14;

pub(crate) struct Envelope {
    /// The column of each unknown.
    columns: Vec<u32>,
    /// For each column, the end of its rows. It never decreases.
    ends: Vec<u32>,
    /// For each column, its first register. That one holds the diagonal, and row i is in lane i mod 8.
    starts: Vec<u32>,
    /// For each entry of A, the place of it or its mirror image among the values.
    places: Vec<u32>,
    values: Vec<Lanes>,
    reciprocals: Vec<f64>,
    ordered: Vec<Lanes>,
}

impl Envelope {
    /// Lays out the factor for the pattern of `a`, if that is small enough.
    pub fn new(a: CsrView<'_>) -> Option<Self> {
        let n = Some(a.count()).filter(|n| (1..=MOST_UNKNOWNS).contains(n))?;
        let mut columns: Vec<u32> = (0..n as u32).collect();
        let (mut ends, mut work) = envelope(a, &columns);
        if work > MOST_WORK.min(LITTLE_WORK_PER_ENTRY * a.values.len())
            && a.values.len() < MOST_WORK
        {
            let reordered = reverse_cuthill_mckee(a);
            let (other_ends, other_work) = envelope(a, &reordered);
            if other_work < work {
                (columns, ends, work) = (reordered, other_ends, other_work);
            }
        }
        if work > MOST_WORK {
            return None;
        }
        let mut starts = vec![0; n + 1];
        for (k, &end) in ends.iter().enumerate() {
            starts[k + 1] = starts[k] + registers(k, end) as u32;
        }
        let mut places = Vec::with_capacity(a.values.len());
        for (i, &own) in columns.iter().enumerate() {
            places.extend(a.row(i).0.iter().map(|&j| {
                let (column, row) = (own.min(columns[j as usize]), own.max(columns[j as usize]));
                (starts[column as usize] - column / LANES as u32) * LANES as u32 + row
            }));
        }
        Some(Self {
            values: vec![[0.0; LANES]; starts[n] as usize],
            reciprocals: vec![0.0; n],
            ordered: vec![[0.0; LANES]; n.div_ceil(LANES)],
            columns,
            ends,
            starts,
            places,
        })
    }

    /// Returns whether `a` is finite, symmetric and clearly positive definite. If not, the factor
    /// is not valid.
    pub fn factorise(&mut self, isa: Isa, a: CsrView<'_>) -> bool {
        self.load(a)
            && isa.run(
                #[inline(always)]
                || self.eliminate(),
            )
    }

    fn load(&mut self, a: CsrView<'_>) -> bool {
        let values = self.values.as_flattened_mut();
        values.fill(0.0);
        // Mirrored entries cancel in this sum, unless they differ or are not finite.
        for i in 0..a.count() {
            for ((j, value), &place) in a.entries(i).zip(&self.places[a.starts[i]..]) {
                values[place as usize] += f64::from(i.cmp(&j) as i8) * value;
            }
        }
        let entries = || a.values.iter().zip(&self.places);
        let is_symmetric = entries()
            .all(|(value, &place)| values[place as usize].abs() <= ASYMMETRY * value.abs());
        entries().for_each(|(&value, &place)| values[place as usize] = value);
        for (k, diagonal) in self.reciprocals.iter_mut().enumerate() {
            *diagonal = self.values[self.starts[k] as usize][k % LANES];
        }
        is_symmetric
    }

    /// On entry, `reciprocals` holds the diagonal of A.
    #[inline(always)]
    fn eliminate(&mut self) -> bool {
        for (k, (reciprocal, &end)) in self.reciprocals.iter_mut().zip(&self.ends).enumerate() {
            let next = self.starts[k + 1] as usize;
            let (earlier, later) = self.values.split_at_mut(next);
            let own = &mut earlier[self.starts[k] as usize..];
            let pivot = own[0][k % LANES];
            if !(pivot > LEAST_PIVOT * reciprocal.abs() && pivot.is_normal()) {
                return false;
            }
            *reciprocal = 1.0 / pivot;
            // The lanes above the diagonal have collected meaningless updates.
            own[0] = array::from_fn(|lane| if lane > k % LANES { own[0][lane] } else { 0.0 });
            for (j, &start) in (k + 1..end as usize).zip(&self.starts[k + 1..]) {
                let source = &own[j / LANES - k / LANES..];
                subtract(
                    &mut later[start as usize - next..],
                    source[0][j % LANES] * *reciprocal,
                    source,
                );
            }
            for lanes in own {
                *lanes = lanes.map(|entry| entry * *reciprocal);
            }
        }
        true
    }

    /// Overwrites `x` with A⁻¹b.
    pub fn solve(&mut self, isa: Isa, b: &[f64], x: &mut [f64]) {
        let Self {
            columns,
            starts,
            values,
            reciprocals,
            ordered: z,
            ..
        } = self;
        z.fill([0.0; LANES]);
        for (&column, &entry) in columns.iter().zip(b) {
            z.as_flattened_mut()[column as usize] = entry;
        }
        let column = |k: usize| &values[starts[k] as usize..starts[k + 1] as usize];
        isa.run(
            #[inline(always)]
            || {
                for k in 0..b.len() {
                    let solved = z[k / LANES][k % LANES];
                    subtract(&mut z[k / LANES..], solved, column(k));
                }
                for k in (0..b.len()).rev() {
                    let (own, z) = (
                        column(k).as_flattened(),
                        &mut z[k / LANES..].as_flattened_mut(),
                    );
                    z[k % LANES] = z[k % LANES] * reciprocals[k] - dot(own, &z[..own.len()]);
                }
            },
        );
        for (&column, entry) in columns.iter().zip(x) {
            *entry = z.as_flattened()[column as usize];
        }
    }
}

#[inline(always)]
fn subtract(target: &mut [Lanes], factor: f64, source: &[Lanes]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target = array::from_fn(|lane| target[lane] - factor * source[lane]);
        // This keeps the compiler from vectorising across the registers.
        prefetch(source);
    }
}

fn registers(column: usize, end: u32) -> usize {
    (end as usize).div_ceil(LANES) - column / LANES
}

/// The end of each column's rows if the unknowns have these `columns`, and the work of the factor.
fn envelope(a: CsrView<'_>, columns: &[u32]) -> (Vec<u32>, usize) {
    let mut ends = vec![0; a.count()];
    for (i, &own) in columns.iter().enumerate() {
        let others = a.row(i).0.iter().map(|&j| columns[j as usize]);
        let (first, last) = others.fold((own, own), |(first, last), other| {
            (first.min(other), last.max(other))
        });
        ends[first as usize] = ends[first as usize].max(own + 1);
        ends[own as usize] = ends[own as usize].max(last + 1);
    }
    let (mut reached, mut work) = (0, 0);
    for (k, end) in ends.iter_mut().enumerate() {
        reached = reached.max(*end);
        *end = reached;
        work += (reached as usize - k) * (registers(k, reached) + 1) / 2;
    }
    (ends, work)
}

/// The column of each unknown in a reversed breadth-first search. A first search finds a far
/// vertex, from which the levels are narrow.
fn reverse_cuthill_mckee(a: CsrView<'_>) -> Vec<u32> {
    let n = a.count();
    let search = |root: usize| {
        let (mut order, mut columns) = (Vec::with_capacity(n), vec![u32::MAX; n]);
        let mut roots = [root].into_iter().chain(0..n);
        for done in 0..n {
            let new_root = (done == order.len())
                .then(|| roots.find(|&i| columns[i] == u32::MAX))
                .flatten();
            let vertex = new_root.unwrap_or_else(|| order[done]);
            for j in [vertex]
                .into_iter()
                .chain(a.entries(vertex).map(|(j, _)| j))
            {
                if columns[j] == u32::MAX {
                    order.push(j);
                    columns[j] = (n - order.len()) as u32;
                }
            }
        }
        (order[n - 1], columns)
    };
    search(search(0).0).1
}
