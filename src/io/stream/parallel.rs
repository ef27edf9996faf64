//! Parses blocks of lines in parallel, and collects the results in the file's order.
//!
//! Each thread reads a block into its own buffer, parses it while it is still in cache, and waits
//! for its turn to hand over the result. Reading, parsing and collecting thus overlap, and the
//! memory in flight is one block for each thread.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::text::Text;
use crate::{io::error::Result, kernel::with_default_fenv};

/// Reading and collecting are serial, so more threads than this would only queue.
const MAX_THREADS: usize = 16;

/// Calls `parse` on each remaining block of `text`, and then `collect` in order, until one fails.
///
/// `collect` also gets a failure to read, at its place in the order. A thread's `Parsed` is reused.
pub fn parse_blocks<Parsed: Default>(
    text: &mut Text,
    parse: impl Fn(&[u8], &mut Parsed) + Sync,
    collect: impl FnMut(Result<&[u8]>, &mut Parsed) -> Result<()> + Send,
) -> Result<()> {
    let input = Mutex::new((text, 0_u64));
    let sequencer = Sequencer {
        state: Mutex::new(CollectorState {
            collect,
            next: 0,
            outcome: None,
        }),
        changed: Condvar::new(),
    };
    let work = || {
        let _stop = StopOnExit(&sequencer);
        let (mut block, mut parsed) = (Vec::new(), Parsed::default());
        loop {
            let Ok(mut input) = input.lock() else { return };
            let (text, blocks_read) = &mut *input;
            let read = text.next_block(&mut block);
            let number = std::mem::replace(blocks_read, *blocks_read + 1);
            drop(input);

            if read.is_ok() {
                parse(&block, &mut parsed);
            }
            let Some(mut state) = sequencer.wait_for(number) else {
                return;
            };
            let collected = (state.collect)(read.map(|()| &block[..]), &mut parsed);
            if collected.is_err() || block.is_empty() {
                state.outcome = Some(collected);
                return;
            }
            state.next += 1;
            drop(state);
            sequencer.changed.notify_all();
        }
    };
    rayon::in_place_scope(|scope| {
        for _ in 1..rayon::current_num_threads().min(MAX_THREADS) {
            scope.spawn(|_| with_default_fenv(work));
        }
        work();
    });
    sequencer.lock().outcome.take().unwrap_or(Ok(()))
}

struct Sequencer<F> {
    state: Mutex<CollectorState<F>>,
    changed: Condvar,
}

struct CollectorState<F> {
    collect: F,
    next: u64,
    outcome: Option<Result<()>>,
}

impl<F> Sequencer<F> {
    fn lock(&self) -> MutexGuard<'_, CollectorState<F>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until block `number` is next, or the work has ended.
    fn wait_for(&self, number: u64) -> Option<MutexGuard<'_, CollectorState<F>>> {
        let waiting =
            |state: &mut CollectorState<F>| state.next != number && state.outcome.is_none();
        let state = self.changed.wait_while(self.lock(), waiting).ok()?;
        state.outcome.is_none().then_some(state)
    }
}

/// Wakes the waiting threads when a thread exits for any reason, including a panic in the caller's
/// reader.
struct StopOnExit<'a, F>(&'a Sequencer<F>);

impl<F> Drop for StopOnExit<'_, F> {
    fn drop(&mut self) {
        self.0.lock().outcome.get_or_insert(Ok(()));
        self.0.changed.notify_all();
    }
}
