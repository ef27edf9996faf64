//! A map from unknowns to labels, such as mesh nodes or aggregates, which other ranks may own.

use std::sync::Arc;

use super::{Comm, Halo, Partition};
use crate::kernel::{Buffer, CsrView, Engine, Groups};

pub(crate) struct Labels {
    /// The local index of each unknown's label, or `Groups::NONE` if it has none.
    pub of: Buffer<u32>,
    /// The number of labels that this rank knows: those it owns, and then the ghosts of the `halo`.
    pub count: usize,
    pub halo: Option<Arc<Halo>>,
}

impl Labels {
    /// The global index that stands for no label.
    pub const NONE: u64 = u64::MAX;

    /// Takes the `count` labels that each rank has given its own unknowns, numbered from 0. Ghost
    /// unknowns get no label.
    pub fn new(comm: &Comm, of: Buffer<u32>, count: usize) -> Self {
        let halo = || Arc::new(Halo::new(Partition::new(comm, count), [].into_iter()));
        Self {
            of,
            count,
            halo: (!comm.is_alone()).then(halo),
        }
    }

    /// Like [`new`](Self::new) for the unknowns of `a`, but also fetches the labels of its ghosts.
    pub fn of_own(engine: &mut Engine, a: CsrView<'_>, of: Buffer<u32>, count: usize) -> Self {
        let Some(halo) = a.halo else {
            return Self {
                of,
                count,
                halo: None,
            };
        };
        let partition = Partition::new(halo.comm(), count);
        let first = partition.own().start;
        let mut globals = engine.collect(halo.len(), 0, |i| match of.get(i) {
            None | Some(&Groups::NONE) => Self::NONE,
            Some(&label) => first + u64::from(label),
        });
        halo.refresh(&mut globals, 1);
        Self::of_global(engine, partition, &globals)
    }

    pub fn of_global(engine: &mut Engine, partition: Partition, globals: &[u64]) -> Self {
        let halo = Halo::new(
            partition,
            globals.iter().copied().filter(|&label| label != Self::NONE),
        );
        let local = |i: usize| {
            halo.local(globals[i])
                .map_or(Groups::NONE, |label| label as u32)
        };
        Self {
            of: engine.collect(globals.len(), 0, local),
            count: halo.len(),
            halo: Some(Arc::new(halo)),
        }
    }

    /// The number of labels that this rank owns.
    pub fn own(&self) -> usize {
        self.halo.as_ref().map_or(self.count, |halo| halo.own)
    }

    /// The number of labels on all ranks.
    pub fn total(&self) -> usize {
        self.halo
            .as_ref()
            .map_or(self.count, |halo| halo.partition.total())
    }

    /// The global index of the label of unknown `i`.
    pub fn global(&self, i: usize) -> u64 {
        match (self.of[i], &self.halo) {
            (Groups::NONE, _) => Self::NONE,
            (label, Some(halo)) => halo.global(label as usize),
            (label, None) => label.into(),
        }
    }

    /// The composition of two maps: unknown i gets the label that `larger` gives to i's label.
    pub fn then(&self, engine: &mut Engine, larger: &Self) -> Self {
        let (Some(halo), Some(larger_halo)) = (&self.halo, &larger.halo) else {
            let of = |i: usize| *larger.of.get(self.of[i] as usize).unwrap_or(&Groups::NONE);
            return Self {
                of: engine.collect(self.of.len(), 0, of),
                count: larger.count,
                halo: None,
            };
        };
        let ghosts = halo.fetch(|label| larger.global(label));
        let globals = engine.collect(self.of.len(), 0, |i| match self.of[i] as usize {
            label if label < halo.own => larger.global(label),
            label => *ghosts.get(label - halo.own).unwrap_or(&Self::NONE),
        });
        Self::of_global(engine, larger_halo.partition.clone(), &globals)
    }
}
