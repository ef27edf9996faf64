//! The arrays that parsers fill. In one process a tape is a `Vec`. Across ranks it hands each full
//! piece to a depot, so the same parser reads a file that its own process could not hold.

mod depot;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, iter};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use depot::Locker;
#[cfg(any(feature = "mpi", test))]
pub(super) use depot::{Depot, Place, with_depot};

use super::{error::Result, memory};

/// Refuses a header's claim of `count` items of `size` bytes, unless tapes could take them.
pub(super) fn check_claim(count: u64, size: usize) -> Result<()> {
    memory::check(count / depot::holders() as u64, size)
}

pub(super) struct Tape<T> {
    locker: Option<Locker>,
    /// The items in the locker, which come before the `near` ones.
    away: usize,
    near: Vec<T>,
}

impl<T> Default for Tape<T> {
    fn default() -> Self {
        Self {
            locker: Locker::new(),
            away: 0,
            near: Vec::new(),
        }
    }
}

impl<T: Pod> Tape<T> {
    /// The `items`, of which there are at most `most`.
    pub fn collect(most: usize, mut items: impl Iterator<Item = T>) -> Result<Self> {
        let mut tape = Self::default();
        if tape.locker.is_some() {
            items.try_for_each(|item| tape.push(item))?;
        } else {
            tape.near = memory::with_capacity(most)?;
            items.for_each(|item| tape.near.push(item));
        }
        Ok(tape)
    }

    pub fn len(&self) -> usize {
        self.away + self.near.len()
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.append(&[item], 0)
    }

    /// Appends `items`, on the way to the length that a header has `claimed`.
    #[inline]
    pub fn append(&mut self, mut items: &[T], claimed: usize) -> Result<()> {
        let Some(locker) = &self.locker else {
            return memory::append_claimed(&mut self.near, items, claimed);
        };
        while let Some(rest) = items.split_off(..locker.piece_len::<T>() - self.near.len()) {
            memory::append(&mut self.near, rest)?;
            let place = locker.place::<T>(self.away);
            locker.depot.put(place, cast_slice(&self.near))?;
            self.away += self.near.len();
            self.near.clear();
        }
        memory::append(&mut self.near, items)
    }

    /// Up to `most` items from `start` on. There are none only past the end.
    pub fn run(&self, start: usize, most: usize) -> Result<Cow<'_, [T]>> {
        let Some(locker) = self.locker.as_ref().filter(|_| start < self.away) else {
            let rest = self.near.get(start - self.away..).unwrap_or_default();
            return Ok(rest[..most.min(rest.len())].into());
        };
        let skipped = start % locker.piece_len::<T>();
        let mut items = vec![T::zeroed(); most.min(locker.piece_len::<T>() - skipped)];
        let (place, offset) = (locker.place::<T>(start), skipped * size_of::<T>());
        locker
            .depot
            .get(place, offset, cast_slice_mut(&mut items))?;
        Ok(items.into())
    }

    pub fn get(&self, position: usize) -> Option<T> {
        self.run(position, 1).ok()?.first().copied()
    }

    /// The item at `start`, and every `step`-th after it. They end early if the depot fails.
    pub fn every(&self, mut start: usize, step: usize) -> impl Iterator<Item = T> {
        let runs = iter::from_fn(move || {
            let run = self.run(start, usize::MAX).ok()?;
            start += run.len().next_multiple_of(step);
            (!run.is_empty()).then_some(run)
        });
        runs.flat_map(move |run| (0..run.len().div_ceil(step)).map(move |k| run[k * step]))
    }

    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.every(0, 1)
    }

    /// Calls `change` on each item in turn.
    pub fn update(&mut self, mut change: impl FnMut(&mut T)) -> Result<()> {
        if let Some(locker) = &self.locker {
            for start in (0..self.away).step_by(locker.piece_len::<T>()) {
                let mut piece = self.run(start, usize::MAX)?.into_owned();
                piece.iter_mut().for_each(&mut change);
                locker
                    .depot
                    .put(locker.place::<T>(start), cast_slice(&piece))?;
            }
        }
        self.near.iter_mut().for_each(change);
        Ok(())
    }

    pub fn truncate(&mut self, len: usize) -> Result<()> {
        if let Some(locker) = self.locker.as_ref().filter(|_| len < self.away) {
            let start = len - len % locker.piece_len::<T>();
            (self.near, self.away) = (self.run(start, usize::MAX)?.into_owned(), start);
        }
        self.near.truncate(len - self.away);
        Ok(())
    }

    /// All of it in this process.
    pub fn into_vec(self) -> Result<Vec<T>> {
        if self.away == 0 {
            return Ok(self.near);
        }
        let mut all = memory::with_capacity(self.len())?;
        while all.len() < self.len() {
            all.extend_from_slice(&self.run(all.len(), usize::MAX)?);
        }
        Ok(all)
    }
}
