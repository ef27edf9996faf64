//! Parallel loops that sum nothing: over chunks of an array, runs of rows, or any items.

use std::ops::Range;

use bytemuck::Zeroable;

use super::{
    Buffer, Engine, TILE,
    engine::ROW_WORK,
    set_up::{ParallelJob, checkpoint_at},
    sweep::Disjoint,
    thread_pool::MAX_PARTS_PER_THREAD,
    zeroed_buffer,
};

impl Engine {
    /// Calls `body(k, chunk)` for each chunk of `items` with this `size`. All calls together read
    /// `entries` matrix entries. It allocates nothing.
    pub fn update_chunks<T: Send>(
        &mut self,
        (items, size): (&mut [T], usize),
        entries: usize,
        body: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let (len, count) = (items.len(), items.len().div_ceil(size));
        let (items, parts) = (Disjoint::new(items, len), self.parts(entries).min(count));
        self.thread_pool.run(parts, &|part| {
            for k in count * part / parts..count * (part + 1) / parts {
                // SAFETY: no other part has this chunk.
                body(k, unsafe { items.take(k * size..len.min((k + 1) * size)) });
            }
        });
    }

    /// Calls `body(k, piece, scratch)` for each of the ascending `pieces` of `vector`, with an equal
    /// part of `scratch` each. Unlike [`map`](Self::map) it allocates nothing.
    pub fn update_pieces<T: Send>(
        &mut self,
        (vector, pieces): (&mut [T], &[Range<usize>]),
        scratch: &mut [T],
        body: impl Fn(usize, &mut [T], &mut [T]) + Sync,
    ) {
        assert!(
            pieces
                .iter()
                .flat_map(|piece| [piece.start, piece.end])
                .is_sorted()
        );
        let (count, each) = (pieces.len(), scratch.len() / pieces.len().max(1));
        let (len, scratch_len) = (vector.len(), scratch.len());
        let (vector, scratch) = (
            Disjoint::new(vector, len),
            Disjoint::new(scratch, scratch_len),
        );
        let parts = count.min(self.thread_pool.threads() * MAX_PARTS_PER_THREAD);
        self.thread_pool.run(parts, &|part| {
            for (k, piece) in pieces
                .iter()
                .enumerate()
                .take(count * (part + 1) / parts)
                .skip(count * part / parts)
            {
                // SAFETY: the pieces do not overlap, and no other part has this one.
                let (piece, scratch) = unsafe {
                    (
                        vector.take(piece.clone()),
                        scratch.take(k * each..(k + 1) * each),
                    )
                };
                body(k, piece, scratch);
            }
        });
    }

    /// Calls `body` on ranges of whole tiles with about equally many entries, given the CSR row
    /// `starts`. The ranges depend on the thread count, so a row's result must not depend on its
    /// range.
    pub fn map_rows<T: Send>(
        &mut self,
        starts: &[usize],
        body: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        self.map(self.runs(starts), body)
    }

    pub(super) fn runs(&self, starts: &[usize]) -> Vec<Range<usize>> {
        let rows = starts.len() - 1;
        let work_before = |row: usize| starts[row] - starts[0] + ROW_WORK * row;
        let work = work_before(rows);
        let parts = self.parts(work);
        let mut runs = Vec::with_capacity(parts);
        let mut start = 0;
        for end in (TILE..rows).step_by(TILE) {
            let middle_of_next = (work_before(end) + work_before(rows.min(end + TILE))) / 2;
            if middle_of_next >= work / parts * (runs.len() + 1) && runs.len() + 1 < parts {
                runs.push(start..end);
                start = end;
            }
        }
        runs.push(start..rows);
        runs
    }

    /// Calls `body` on each item, in parallel, and returns the results in order. Only this loop,
    /// and those built on it, may allocate in their body.
    pub fn map<I: Send, T: Send>(&mut self, items: Vec<I>, body: impl Fn(I) -> T + Sync) -> Vec<T> {
        let count = items.len();
        let mut slots = Vec::with_capacity(count);
        for item in items {
            slots.push((Some(item), None));
        }
        let shared = Disjoint::new(&mut slots, count);
        self.for_each_index(count, &|k| {
            // SAFETY: each index is visited once.
            let (item, result) = unsafe { &mut shared.take(k..k + 1)[0] };
            if let Some(item) = item.take() {
                *result = Some(body(item));
            }
        });
        let mut results = Vec::with_capacity(count);
        for (_, result) in &mut slots {
            results.push(result.take().expect("every item has been mapped"));
        }
        results
    }

    /// Calls `body` once for each of `0..count`, in parallel and inside the current set-up. It is
    /// not generic, so that it is compiled once.
    fn for_each_index(&mut self, count: usize, body: &(dyn Fn(usize) + Sync)) {
        let parts = count.min(self.thread_pool.threads() * MAX_PARTS_PER_THREAD);
        let run = |part: usize| (count * part / parts..count * (part + 1) / parts).for_each(body);
        ParallelJob::share(parts, |job| {
            self.thread_pool.run(parts, &|part| job.run(|| run(part)));
        });
    }

    /// Computes `item(0)` to `item(len − 1)` in parallel. Together they read `entries` matrix
    /// entries.
    pub fn collect<T: Zeroable + Send>(
        &mut self,
        len: usize,
        entries: usize,
        item: impl Fn(usize) -> T + Sync,
    ) -> Buffer<T> {
        let mut all = zeroed_buffer(len);
        let run = len.div_ceil(self.parts(entries + ROW_WORK * len)).max(1);
        let runs = (0..).step_by(run).zip(all.chunks_mut(run)).collect();
        self.map(runs, |(first, places): (usize, &mut [T])| {
            for (k, place) in (first..).zip(places) {
                checkpoint_at(k);
                *place = item(k);
            }
        });
        all
    }
}
