//! Waiting without sleeping.

use std::{hint, thread};

const SPINS_PER_YIELD: u32 = 256;

/// One turn of a spin loop. Every [`SPINS_PER_YIELD`] turns it yields the core, and returns true.
pub fn pause(spins: &mut u32) -> bool {
    *spins = spins.wrapping_add(1);
    let yields = spins.is_multiple_of(SPINS_PER_YIELD);
    if yields {
        thread::yield_now();
    } else {
        hint::spin_loop();
    }
    yields
}
