//! A label for each unknown, such as its node or its aggregate, where another rank may own the label.

use std::sync::Arc;

use super::{Comm, Halo, Partition};
use crate::kernel::{Buffer, CsrView, Engine, Groups};

pub(crate) struct Labels {
    /// `Groups::NONE` stands for none.
    pub of: Buffer<u32>,
    /// How many this rank knows: its own, and then the ghosts of the `halo`.
    pub count: usize,
    pub halo: Option<Arc<Halo>>,
}

impl Labels {
    /// The global number of no label.
    pub const NONE: u64 = u64::MAX;

    /// From those that each rank has given its own unknowns, counting from 0. Ghosts get none.
    pub fn new(comm: &Comm, of: Buffer<u32>, count: usize) -> Self {
        let halo = || Arc::new(Halo::new(Partition::new(comm, count), [].into_iter()));
        Self {
            of,
            count,
            halo: (!comm.is_alone()).then(halo),
        }
    }

    /// The same for the unknowns of `a`, and for their ghosts too.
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

    /// How many this rank owns.
    pub fn own(&self) -> usize {
        self.halo.as_ref().map_or(self.count, |halo| halo.own)
    }

    /// How many there are on all ranks.
    pub fn total(&self) -> usize {
        self.halo
            .as_ref()
            .map_or(self.count, |halo| halo.partition.total())
    }

    /// The global number of unknown `i`'s.
    pub fn global(&self, i: usize) -> u64 {
        match (self.of[i], &self.halo) {
            (Groups::NONE, _) => Self::NONE,
            (label, Some(halo)) => halo.global(label as usize),
            (label, None) => label.into(),
        }
    }

    /// Each unknown's label's own among these `larger` ones.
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
